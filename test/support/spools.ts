import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import type { ChannelLimits } from '../../observer/src/sinks/transport/channel.js';
import { tempFolder, writeFiles } from './files.js';
import { start, until } from './processes.js';
import { afterThisTest } from './root-hooks.js';

interface Place {
  folder: string;
  directory: string;
}

/** Above the highest that any system gives out. */
const DEAD_PID = 2 ** 30;

let bundle: string | undefined;

export function senderCommand(limits: ChannelLimits = {}) {
  if (!bundle) {
    bundle = join(tempFolder(), 'sender.cjs');
    const entryPoints = [join(import.meta.dirname, 'sender.ts')];
    buildSync({ entryPoints, outfile: bundle, bundle: true, platform: 'node' });
  }
  return ['node', '--expose-gc', bundle, JSON.stringify(limits)];
}

/** Starts `sender.ts`, or a command that runs it. */
export function startSender({ folder, directory }: Place, command = senderCommand()) {
  const app = start(command, folder, { PROSE_CONSOLE_DIR: directory });
  afterThisTest(() => app.stop('SIGKILL'));
  let asked = 0;
  return {
    ...app,
    async ask(...message: unknown[]) {
      const index = asked++;
      app.child.stdin.write(`${JSON.stringify(message)}\n`);
      return Number(await until(() => app.output.stdout.split('\n').slice(0, -1)[index]));
    },
    exit() {
      app.child.stdin.end();
      return app.ended;
    },
  };
}

/** Writes the spool of a process that has ended, unless it is given a pid. Returns its path. */
export function leaveSpool({ folder, directory }: Place, lines: string, pid = DEAD_PID) {
  const process = { instance: 'app', pid, host: hostname(), name: 'shop', cwd: folder, command: '' };
  writeFiles(directory, { 'spools/app.jsonl': `${JSON.stringify({ type: 'hello', protocol: 1, process })}\n${lines}` });
  return join(directory, 'spools', 'app.jsonl');
}

export const spoolNames = ({ directory }: Place) =>
  existsSync(join(directory, 'spools')) ? readdirSync(join(directory, 'spools')) : [];

/** The files of the per-user directory that hold this text. */
export const filesWith = ({ directory }: Place, text: string) =>
  readdirSync(directory, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile() && readFileSync(join(entry.parentPath, entry.name)).includes(text))
    .map(({ name }) => name);
