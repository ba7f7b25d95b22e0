import { createRequire } from 'node:module';
import { Command, InvalidArgumentError, Option } from 'commander';
import { isLoopback } from '../../observer/src/shared/loopback.js';
import { DEFAULT_MAX_BYTES } from '../core/storage/history/history.js';
import { messageOf } from '../core/support/log.js';
import { printFlows } from './flows.js';
import { printable, tell } from './output.js';
import { replay } from './replay.js';
import { run } from './run.js';
import { search } from './search.js';
import { serve } from './serve.js';
import { show } from './show.js';
import manifest from '../../package.json' with { type: 'json' };
import type * as Mcp from './mcp/server.js';

const wholeNumber =
  (least: number, most: number) =>
  (text: string): number => {
    if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
    throw new InvalidArgumentError(`Use a whole number from ${least} to ${most}.`);
  };

function loopbackHost(host: string): string {
  if (isLoopback(host)) return host.replace(/^\[|\]$/g, '');
  throw new InvalidArgumentError('Traces are not served on a non-loopback host. Forward the port instead.');
}

const program = new Command('prose-console')
  .description(
    'Shows the executions of @celom/prose flows. With no command, it serves the console for this folder to a browser.',
  )
  .version(manifest.version)
  .enablePositionalOptions()
  .configureOutput({ outputError: (text) => tell(printable(text.replace(/^error: /, '').trim())) })
  .exitOverride(({ exitCode }) => process.exit(exitCode === 0 ? 0 : 2))
  .option('--port <port>', 'the port to serve on, or 0 for a free one', wholeNumber(0, 65535), 0)
  .option('--host <host>', 'the loopback address to serve on', loopbackHost, '127.0.0.1')
  .option('--max-executions <count>', 'how many executions to keep', wholeNumber(1, 1e7))
  .option(
    '--history-size <megabytes>',
    'the most that the history may take on disk',
    wholeNumber(10, 1e6),
    DEFAULT_MAX_BYTES / 2 ** 20,
  )
  .option('--no-history', 'keep new executions in memory only');

program
  .command('run')
  .description('run a command and trace its flows, with no change to the app')
  .usage('[options] -- COMMAND')
  .argument('<command...>', 'the command and its arguments')
  .option('--record <file>', 'also write what is traced to a *.prose.jsonl file')
  .option('--replayable', 'also record what steps ask of ctx.deps, the clock and randomness, for replays')
  .passThroughOptions()
  .action(run);

program
  .command('flows')
  .description('list the flows that are written in a folder, without running anything')
  .argument('[dir]', 'the folder', '.')
  .option('--json', 'print JSON')
  .action(printFlows);

program
  .command('search')
  .description("find executions in this folder's history, or in trace files")
  .argument('<query>', "such as 'status:failed input.userId=u42', or '' for all")
  .argument('[files...]', 'trace files, OTLP or Jaeger JSON, or addresses of Jaeger traces, to search instead')
  .option('--limit <count>', 'how many to give, newest first (default: 50, or all with --export)', wholeNumber(1, 1e7))
  .option('--export <file>', 'write them to a *.prose.jsonl file')
  .option('--json', 'print JSON')
  .action(search);

program
  .command('show')
  .description('print an execution as a timeline')
  .argument('[id]', "its id or correlation id (default: a failed test's, the newest failure, or the newest)")
  .option(
    '--file <file>',
    'a trace file, OTLP or Jaeger JSON, or the address of a Jaeger trace, to read instead of the history',
  )
  .option('--json', 'print JSON')
  .addOption(
    new Option(
      '--lines <step>',
      'replay it, which runs code, and print what each line of that step computed',
    ).conflicts('json'),
  )
  .action(show);

program
  .command('replay')
  .description('run recorded executions on the code as it is now, with no side effects, and say what changed')
  .argument('[files...]', "trace files to replay (default: each flow's latest 200 in this folder's history)")
  .option('--query <query>', 'replay only what this search finds')
  .option('--strict', 'also fail if any step was not checked')
  .option('--update', 'accept the changes as what is expected from now on')
  .option('--junit <file>', 'also write a JUnit report')
  .option('--json', 'print JSON')
  .action(replay);

program
  .command('mcp')
  .description('give a coding agent read-only tools over standard input and output')
  .argument('[dirs...]', 'the folders of the workspace (default: this one)')
  .option('--allow-replay', "also offer replays and line values, which run the workspace's code")
  .action((folders: string[], { allowReplay = false }) =>
    (createRequire(__filename)('./mcp.cjs') as typeof Mcp).serveMcp(folders, manifest.version, allowReplay as boolean),
  );

program.allowExcessArguments().action((options: Parameters<typeof serve>[0]) => {
  if (program.args.length) program.error(`unknown command '${program.args[0]}'. See prose-console --help.`);
  return serve(options);
});

// The reader may be `head`, which closes the pipe when it has enough.
process.stdout.on('error', (error: NodeJS.ErrnoException) => process.exit(error.code === 'EPIPE' ? 0 : 1));

// Standard error may be a file on a full disk, and there is then nowhere to say so.
process.stderr.on('error', () => {});

// A query that starts with a negated term is no flag.
const args = process.argv.map((arg) => (process.argv[2] === 'search' && /^-[^-]./.test(arg) ? ` ${arg}` : arg));

program.parseAsync(args).catch((error: unknown) => {
  tell(printable(messageOf(error)));
  process.exitCode = 1;
});
