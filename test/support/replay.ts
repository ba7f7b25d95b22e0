// Records a project's executions to a file, and replays them as the command line does.
import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { CLI, tempFolder } from './files.js';
import { run } from './processes.js';

type Env = Record<string, string>;

export async function record(folder: string, args: string[], { isReplayable = true, env = {} as Env } = {}) {
  const file = join(tempFolder('trace'), 'trace.prose.jsonl');
  const flags = ['--record', file, ...(isReplayable ? ['--replayable'] : [])];
  const { code, stdout, stderr } = await run(['node', CLI, 'run', ...flags, '--', 'node', ...args], folder, env);
  assert.equal(code, 0, stdout + stderr);
  return { file, stdout };
}

export async function replay(folder: string, file: string, flags: string[] = [], env: Env = {}) {
  const { code, stdout, stderr } = await run(['node', CLI, 'replay', file, '--json', ...flags], folder, env);
  assert.ok(stdout, stderr);
  const results = JSON.parse(stdout);
  const of = (id: string) => results.find(({ correlationId, flow }) => (correlationId ?? flow) === id);
  return { code, results, of, stderr, notSame: results.filter(({ verdict }) => verdict !== 'same') };
}

export function edit(folder: string, name: string, from: string, to: string) {
  const text = readFileSync(join(folder, name), 'utf8');
  assert.ok(text.includes(from), `${name} has no ${from}`);
  writeFileSync(
    join(folder, name),
    text.replace(from, () => to),
  );
}
