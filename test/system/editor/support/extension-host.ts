import { once } from 'node:events';
import { createServer, type AddressInfo, type Socket } from 'node:net';
import { basename, join } from 'node:path';
import { createInterface } from 'node:readline';
import { buildSync } from 'esbuild';
import { ROOT, tempFolder } from '../../../support/files.js';
import { until } from '../../../support/processes.js';
import type { HostMessage } from './host-protocol.js';
import { Workbench } from './workbench.js';

/** The bundle goes inside the checkout, where it finds Mocha and gets the extension's own `vscode`. */
export function bundleForHost(source: string) {
  const outfile = join(ROOT, 'artifacts', 'host-tests', `${basename(source, '.ts')}.cjs`);
  buildSync({
    entryPoints: [source],
    outfile,
    bundle: true,
    platform: 'node',
    external: ['vscode', 'mocha'],
    sourcemap: true,
    logLevel: 'silent',
  });
  return outfile;
}

/** A window on an empty folder, whose extension host runs the tests of one suite when it is asked to. */
export class ExtensionHost {
  private readonly editor = new Workbench();
  private socket: Socket | undefined;
  private lines: AsyncIterator<string>;

  async open(suiteBundle: string) {
    const server = createServer((socket) => this.accept(socket)).listen(0, '127.0.0.1');
    await once(server, 'listening');
    try {
      await this.editor.open(tempFolder(), {
        hostTests: { extension: ROOT, module: bundleForHost(join(import.meta.dirname, 'in-host', 'run-tests.ts')) },
        env: { PROSE_TEST_SUITE: suiteBundle, PROSE_TEST_PORT: String((server.address() as AddressInfo).port) },
      });
      await until(() => this.socket, 60_000).catch(() => {
        throw new Error('The window opened, but its extension host never started the tests.');
      });
    } finally {
      server.close();
    }
  }

  ask(title: string) {
    this.socket.write(`${JSON.stringify(title)}\n`);
  }

  /** Gives nothing once the host has gone. */
  async receive(): Promise<HostMessage | undefined> {
    const { done, value } = await this.lines.next().catch(() => ({ done: true, value: '' }));
    return done ? undefined : JSON.parse(value);
  }

  async close() {
    await this.editor.close();
    this.socket?.destroy();
  }

  private accept(socket: Socket) {
    this.socket = socket;
    this.lines = createInterface({ input: socket })[Symbol.asyncIterator]();
  }
}
