import type { StartedServer } from '../../protocol/classic.js';
import type { EventStream } from './event-stream.js';

export interface StartServerOptions {
  eventStream: EventStream;
  /** Default 4000. 0 takes a free port. */
  port?: number;
  /** Default `127.0.0.1`. */
  host?: string;
  /** Allows a host that is not loopback. These routes ask for no token. */
  allowRemote?: boolean;
  /** A folder to serve in place of the console. */
  staticDir?: string | URL;
  /** Whether the server keeps the process running until it is closed, as the original console's did. Default `false`. */
  keepAlive?: boolean;
}

/** Serves an event stream over HTTP and a WebSocket. Most apps never do, so the server is loaded only here. */
export async function startServer(options: StartServerOptions): Promise<StartedServer> {
  return (await import('./server.js')).serve(options);
}
