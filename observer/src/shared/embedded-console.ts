import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Duplex } from 'node:stream';

/** The addresses of the page. Each opens the view of that name. */
export const PAGE_PATHS: readonly string[] = ['/', '/catalog', '/live'];

/** The console's page, as `prose-console` lends it to `startServer`. Each method says whether it took the request. */
export interface EmbeddedConsole {
  answer(request: IncomingMessage, response: ServerResponse): Promise<boolean>;
  upgrade(request: IncomingMessage, socket: Duplex, head: Buffer): boolean;
  dispose(): void;
}

export interface EmbeddedConsoleModule {
  /** `serverUrl` is the server whose events the page shows. */
  embedConsole(serverUrl: string): EmbeddedConsole;
}
