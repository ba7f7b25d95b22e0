import type { StartedServer } from '../../protocol/classic.js';
import type { StartServerOptions } from './server.js';

/** Serves an event stream over HTTP and a WebSocket. Most apps never do, so the server is loaded only here. */
export async function startServer(options: StartServerOptions): Promise<StartedServer> {
  return (await import('./server.js')).serve(options);
}
