import assert from 'node:assert/strict';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { CLI, ROOT, tempFolder } from './files.js';
import { run } from './processes.js';

export const APPS = join(ROOT, 'test', 'apps');

/** How a program of test/apps is traced. It adds the observer or OpenTelemetry itself, when it is told to. */
export type Tracing = 'untraced' | 'no code' | 'replayable' | 'observer' | 'spans';

/** The content of every file under a folder. */
export function textUnder(folder: string) {
  const files = readdirSync(folder, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile());
  return files.map(({ parentPath, name }) => readFileSync(join(parentPath, name), 'utf8')).join('\n');
}

/** Gives what the app and its user can notice, and all that the observer let out of the process. */
export async function runApp(tracing: Tracing, nodeArgs: string[], env: Record<string, string> = {}) {
  const folder = tempFolder('outputs');
  const traceFile = join(folder, 'trace.prose.jsonl');
  const isRecorded = tracing === 'no code' || tracing === 'replayable';
  const flags = ['--record', traceFile, ...(tracing === 'replayable' ? ['--replayable'] : [])];
  const command = [...(isRecorded ? ['node', CLI, 'run', ...flags, '--'] : []), 'node', ...nodeArgs];
  const noticed = await run(command, APPS, {
    ...env,
    TRACING: tracing,
    TRACING_OUTPUT: join(folder, 'output'),
    PROSE_CONSOLE_DIR: join(folder, 'user'),
  });
  return { noticed, traceFile: existsSync(traceFile) ? traceFile : undefined, output: textUnder(folder) };
}

type Noticed = Awaited<ReturnType<typeof run>>;

/**
 * Everything must be the same, but for one thing. The observer makes room in a stack for its own frames, so a stack that
 * the engine's limit cuts may show a few more of the app's. It must never show fewer, or other ones.
 */
export function assertUnnoticed(traced: Noticed, untraced: Noticed) {
  // Axios adds its caller's frames to a stack once more or not, as timers happen to fall.
  const linesOf = ({ stdout }: Noticed) =>
    stdout.split('\n').filter((line, at, lines) => !line.startsWith('frame of ') || lines.indexOf(line) === at);
  const untracedLines = linesOf(untraced);
  const isExtraFrame = (line: string) => line.startsWith('frame of ') && !untracedLines.includes(line);
  const tracedLines = linesOf(traced).filter((line) => !isExtraFrame(line));
  assert.deepEqual({ ...traced, stdout: tracedLines }, { ...untraced, stdout: untracedLines });
}
