import { constants } from 'node:os';
import spawn from 'cross-spawn';
import { belongsTo, userDirectory } from '../../observer/src/shared/locations.js';
import { announce, liveAnnouncements } from '../core/connections/announcement.js';
import { Launch } from '../core/launch/launch.js';
import { messageOf } from '../core/support/signal.js';
import { printable, tell } from './output.js';
import { record } from './record.js';
import { SignalRelay } from './signals.js';

type Ending = { code: number | null; signal: NodeJS.Signals | null } | { error: NodeJS.ErrnoException };

/** How long a command that goes on running gets to load Prose. */
const PATIENCE_MS = 5000;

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
export async function run(command: string[], { record: file }: { record?: string }): Promise<void> {
  const [directory, workspace] = [userDirectory(), process.cwd()];
  let launch: Launch;
  try {
    launch = new Launch({ dist: __dirname, directory, workspace });
  } catch (error) {
    tell(
      `running untraced, because ${directory} cannot be used (${messageOf(error)}). Set PROSE_CONSOLE_DIR to a writable folder.`,
    );
    return endAs(await runToEnd(command, {}), command[0]!);
  }
  const finishRecording = file === undefined ? undefined : record(file, directory, workspace, launch.id);
  // With this, what a short command traces waits in a spool for a console that opens soon after.
  const announcement = announce(directory, [workspace]);
  let explained: string | undefined;
  const explain = async (mustExplain: boolean): Promise<void> => {
    const notice = await launch.silence(command.join(' '), mustExplain);
    if (notice && notice.title !== explained)
      tell([`${printable(notice.title)}.`, notice.detail, notice.snippet].filter(Boolean).join('\n'));
    explained = notice?.title;
  };
  const timer = setTimeout(() => void explain(false), PATIENCE_MS);

  const ending = await runToEnd(command, launch.variables(process.env));
  clearTimeout(timer);
  announcement.dispose();
  if ('code' in ending) await explain(ending.code === 0);
  const isWatched = liveAnnouncements(directory).some(({ roots }) => belongsTo({ cwd: workspace, command: '' }, roots));
  // A spool lacks what the recorder took over the socket, and would show a later console runs that seem cut off.
  await finishRecording?.(!isWatched);
  if (
    !isWatched &&
    !finishRecording &&
    process.stderr.isTTY &&
    (await launch.notes()).some((note) => note.saw === 'flow')
  ) {
    tell('flows were traced. To see them, open this folder in VS Code or run prose-console here.');
  }
  launch.dispose();
  endAs(ending, command[0]!);
}
