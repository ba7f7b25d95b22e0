// What tracing with no code adds to the CPU time of a whole process, from its start to its end.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { Launch } from '../../extension/core/features/launch/launch.js';
import { Announcer } from '../../extension/core/ingest/connections/announcement.js';
import { DIST, tempFolder } from '../support/files.js';
import { cleanEnvironment } from '../support/processes.js';
import { appUsing, NODE, nodeFolder } from '../support/stacks/installs.js';
import { OTEL } from '../support/stacks/table.js';
import { heading, median, round, target } from './report.js';

const FILES = {
  'package.json': '{ "type": "module" }',
  'empty.js': '',
  'app.js': `import 'drizzle-orm'; import 'drizzle-orm/pg-core'; import 'kysely'; import 'stripe'; import 'axios'; import 'pino';
    import { createFlow } from '@celom/prose';
    await createFlow('order').step('price', ({ input }) => ({ total: input.n * 2 })).build().execute({ n: 2 }, {});`,
};
const SCRIPTS = [
  { name: 'An app with five libraries and one flow', file: 'app.js', rounds: 15, most: 1.1 },
  { name: 'An empty script', file: 'empty.js', rounds: 61, most: 1.2 },
];
const OTEL_ROUNDS = 3;
const OTEL_PRELOAD = { ...OTEL, NODE_OPTIONS: '--require @opentelemetry/auto-instrumentations-node/register' };

/** User and system time of all threads, in milliseconds, as the shell that waited for the process reports it. */
function cpuTime(node: string, file: string, cwd: string, variables: Record<string, string>) {
  const script = 'TIMEFORMAT="%3U %3S"; time "$0" "$1"';
  const { stderr, status } = spawnSync('bash', ['-c', script, node, file], { cwd, env: cleanEnvironment(variables) });
  assert.equal(status, 0, stderr.toString());
  const [user, system] = stderr.toString().trim().split('\n').at(-1).split(' ').map(Number);
  return (user + system) * 1000;
}

export async function startUp() {
  const folder = appUsing('service', FILES);
  const directory = tempFolder('user');
  const launch = new Launch({ dist: DIST, directory, workspace: folder });
  // As under `prose-console run`, so the app pays for writing its execution to a spool.
  const announcer = new Announcer(directory);
  announcer.publish({ roots: [folder], keeps: 'nothing' });
  const traced = launch.variables({});

  // Conda-forge's builds load shared libraries and so start slowly, which flatters a ratio. An official build does not.
  const builds = [
    [`${process.versions.node}, the one that runs this`, process.execPath],
    ...([22, 24] as const).map((line) => [`${NODE[line]} from conda-forge`, join(nodeFolder(line), 'node')]),
  ];
  for (const [build, node] of builds) {
    heading(`Start-up on Node ${build}, CPU time of the whole process`);
    for (const { name, file, rounds, most } of SCRIPTS) {
      await launch.restart();
      const time = (variables: Record<string, string>) => cpuTime(node, file, folder, variables);
      const pairs = Array.from({ length: rounds }, () => [time({}), time(traced)]);
      const flows = (await launch.notes()).filter(({ saw }) => saw === 'flow').length;
      assert.equal(flows, file === 'app.js' ? rounds : 0);
      const bare = median(pairs.map(([untraced]) => untraced));
      const otel = median(Array.from({ length: OTEL_ROUNDS }, () => time(OTEL_PRELOAD))) / bare;
      const ratio = median(pairs.map(([untraced, ours]) => ours / untraced));
      target(`${name} (${round(bare)} ms untraced; OpenTelemetry's preload ${round(otel)}×)`, ratio, most, '×');
    }
  }
  announcer.dispose();
  launch.dispose();
}
