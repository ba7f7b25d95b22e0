import { constants } from 'node:os';
import spawn from 'cross-spawn';
import { printable, tell } from './output.js';
import { SignalRelay } from './signals.js';
import { Tracing } from './tracing.js';

type Ending = { code: number | null; signal: NodeJS.Signals | null } | { error: NodeJS.ErrnoException };

async function runToEnd([program = '', ...args]: string[], variables: Record<string, string> = {}): Promise<Ending> {
  const relay = new SignalRelay();
  await relay.ready();
  try {
    return await new Promise<Ending>((resolve) => {
      relay
        .start(() => spawn(program, args, { stdio: 'inherit', env: { ...process.env, ...variables } }))
        .on('error', (error) => resolve({ error }))
        .on('exit', (code, signal) => resolve({ code, signal }));
    });
  } catch (error) {
    return { error: error as NodeJS.ErrnoException };
  } finally {
    relay.dispose();
  }
}

function endAs(ending: Ending, program: string): void {
  if ('error' in ending) {
    const isMissing = ending.error.code === 'ENOENT';
    tell(
      `cannot run ${printable(program)}: ${isMissing ? 'no such command. Check its name and your PATH.' : ending.error.message}`,
    );
    process.exitCode = isMissing ? 127 : 126;
  } else if (ending.signal) {
    process.exitCode = 128 + constants.signals[ending.signal];
    process.kill(process.pid, ending.signal);
  } else {
    process.exitCode = ending.code ?? 1;
  }
}

/** Runs a command with the preload. Its output, exit code and signals pass through as they are. */
export async function run(
  command: string[],
  { record: file, replayable }: { record?: string; replayable?: boolean },
): Promise<void> {
  const tracing = Tracing.start(command.join(' '), file, replayable);
  const ending = await runToEnd(command, tracing?.variables);
  await tracing?.finish('code' in ending ? ending.code : undefined);
  endAs(ending, command[0] ?? '');
}
