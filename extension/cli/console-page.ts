import type { IncomingMessage, ServerResponse } from 'node:http';
import { join } from 'node:path';
import type { Duplex } from 'node:stream';
import { WebSocketServer } from 'ws';
import { PAGE_PATHS, type EmbeddedConsole } from '../../observer/src/shared/embedded-console.js';
import { isSameToken } from '../../observer/src/shared/loopback.js';
import { sendFile } from '../../observer/src/shared/static-files.js';
import { Replays } from '../core/features/replay/replays.js';
import type { PanelMessage } from '../core/panel/messages.js';
import { panelPage } from '../core/panel/page.js';
import { PanelSession, type PanelHost } from '../core/panel/session.js';
import { sourceLines } from '../core/source/source-lines.js';
import { messageOf } from '../core/support/log.js';
import type { LiveConsole } from '../core/workspace/live-console.js';

const LINES_BEFORE = 6;
const LINES_AFTER = 24;

/** The panel as a web page: its files, and the socket that it talks through. */
export class ConsolePage implements EmbeddedConsole {
  private readonly sockets = new WebSocketServer({ noServer: true, maxPayload: 16 * 2 ** 20 });
  private readonly replays: Replays;

  /** Without a token anyone on the machine can open the page, so it then shows no source and runs no code. */
  constructor(
    private readonly live: LiveConsole,
    private readonly token: string | undefined,
  ) {
    this.replays = new Replays(live.traces, { dist: live.options.dist, mayRun: () => token !== undefined });
  }

  async answer(request: IncomingMessage, response: ServerResponse): Promise<boolean> {
    const [path = ''] = (request.url ?? '').split('?');
    if (path.startsWith('/assets/'))
      return sendFile(response, join(this.live.options.dist, 'webview'), path.slice('/assets'.length));
    if (!PAGE_PATHS.includes(path)) return false;
    if (!this.isAllowed(request)) {
      response
        .writeHead(401, { 'content-type': 'text/plain' })
        .end('Open the address that prose-console printed, with its token.\n');
      return true;
    }
    response.writeHead(200, {
      'content-type': 'text/html; charset=utf-8',
      'content-security-policy': "frame-ancestors 'none'",
      'referrer-policy': 'no-referrer',
      'cache-control': 'no-store',
    });
    response.end(panelPage({ base: '/assets', source: "'self'", isBrowser: true }));
    return true;
  }

  upgrade(request: IncomingMessage, socket: Duplex, head: Buffer): boolean {
    if (request.url?.split('?')[0] !== '/console' || !this.isAllowed(request)) return false;
    this.sockets.handleUpgrade(request, socket, head, (client) => {
      const session = new PanelSession(this.live, {
        post: (message) => client.send(JSON.stringify(message)),
        open: this.excerpt,
        replays: this.replays,
      });
      const receive = async (data: Buffer): Promise<void> =>
        session.receive(JSON.parse(data.toString()) as PanelMessage);
      client.on(
        'message',
        (data: Buffer) =>
          void receive(data).catch((error: unknown) =>
            this.live.options.log(`Skipped a malformed request: ${messageOf(error)}`),
          ),
      );
      client.on('error', () => client.terminate()).on('close', () => session.dispose());
    });
    return true;
  }

  dispose(): void {
    for (const client of this.sockets.clients) client.terminate();
    this.replays.dispose();
    this.live.dispose();
  }

  private isAllowed({ url = '' }: IncomingMessage): boolean {
    return this.token === undefined || isSameToken(new URLSearchParams(url.split('?')[1]).get('token'), this.token);
  }

  private readonly excerpt: PanelHost['open'] = async ({ location, label }) => {
    const all = this.token === undefined ? undefined : await sourceLines(this.live.traces.paths, location.file);
    const firstLine = Math.max(1, location.line - LINES_BEFORE);
    const lines = all?.slice(firstLine - 1, location.line + LINES_AFTER) ?? [];
    return { excerpt: { location, label, firstLine, lines: lines.map((line) => line.slice(0, 500)) } };
  };
}
