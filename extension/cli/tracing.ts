import { plural } from '../../observer/src/protocol/display.js';
import type { Announcement } from '../../observer/src/protocol/transport.js';
import { noteForLauncher } from '../../observer/src/shared/launch-notes.js';
import { belongsTo, userDirectory } from '../../observer/src/shared/locations.js';
import { Launch } from '../core/features/launch/launch.js';
import { Announcer } from '../core/ingest/connections/announcement.js';
import { expireSpools } from '../core/ingest/connections/spool-expiry.js';
import { FileRecorder } from '../core/ingest/recorder.js';
import { Losses, lossNotice } from '../core/storage/losses.js';
import { Notices } from '../core/storage/notices.js';
import { messageOf } from '../core/support/log.js';
import { tellNotice } from './notice-printer.js';
import { printable, tell } from './output.js';
import { Recording } from './record.js';

/** How often the notes of a command that goes on running are looked at. */
const PATIENCE_MS = 5000;
const REMEDY = 'Free some space, or set PROSE_CONSOLE_DIR to a writable folder.';

/**
 * All that `run` does besides running the command. None of it may stop the command, so whatever cannot be written is
 * said once and done without.
 */
export class Tracing {
  private readonly timer = setInterval(() => void this.explainSilence(false), PATIENCE_MS);
  private recording: Recording | undefined;
  private explained: string | undefined;

  private constructor(
    private readonly command: string,
    private readonly directory: string,
    private readonly workspace: string,
    private readonly launch: Launch,
    private readonly announcer: Announcer,
  ) {}

  /** Gives nothing if the command has to run untraced. */
  static start(command: string, file: string | undefined, isReplayable?: boolean): Tracing | undefined {
    noteForLauncher('launcher');
    const directory = userDirectory();
    const announcer = new Announcer(directory);
    const opened = file === undefined ? undefined : openRecorder(file);
    let launch: Launch | undefined;
    let tracing: Tracing | undefined;
    try {
      const workspace = process.cwd();
      launch = new Launch({ dist: __dirname, directory, workspace, mayUseBuiltPreload: true, isReplayable });
      launch.reserveNotes();
      // With this, what the command traces waits in a spool for a console that opens later.
      announcer.publish({ roots: [workspace], keeps: 'nothing' });
      const place = { directory, workspace, launch: launch.id };
      const recording =
        file !== undefined && opened?.recorder ? new Recording(file, opened.recorder, place) : undefined;
      tracing = new Tracing(command, directory, workspace, launch, announcer);
      tracing.recording = recording;
    } catch (error) {
      announcer.dispose();
      launch?.dispose();
      const what = file === undefined ? 'running untraced' : `running untraced, and recording nothing to ${file}`;
      tell(printable(`${what}, because ${directory} cannot be used (${messageOf(error)}). ${REMEDY}`));
      return undefined;
    }
    if (opened?.problem) tell(printable(opened.problem));
    return tracing;
  }

  /** What to add to the command's environment. */
  get variables(): Record<string, string> {
    return this.launch.variables(process.env, this.command);
  }

  /** Finishes the recording, and says what is not kept. `code` is absent if the command did not start. */
  async finish(code: number | null | undefined): Promise<void> {
    const { launch, recording, announcer, workspace } = this;
    clearInterval(this.timer);
    announcer.dispose();
    try {
      // Asked before the recording frees the room that the spools took.
      const diskProblem = this.diskProblem();
      await recording?.catchUp();
      recording?.finish(await launch.losses());
      const watchers = announcer.others().filter(({ roots }) => belongsTo({ cwd: workspace, command: '' }, roots));
      const hasToldOfDisk = recording ? recording.toldOfDisk : await this.tellLosses(watchers);
      if (diskProblem && !hasToldOfDisk) tell(printable(diskProblem));
      if (code !== undefined) await this.explainSilence(code === 0 || (code !== null && Boolean(recording)));
      const isWaiting = !recording && !diskProblem && watchers.every(({ keeps }) => keeps === 'nothing');
      if (isWaiting && process.stderr.isTTY && (await launch.notes()).some((note) => note.saw === 'flow'))
        tell('flows were traced. To see them, open this folder in VS Code or run prose-console here.');
      expireSpools(this.directory);
    } catch (error) {
      tell(printable(`the traces may not be whole (${messageOf(error)}). ${REMEDY}`));
    }
    launch.dispose();
  }

  private diskProblem(): string | undefined {
    try {
      this.launch.checkDisk();
      return undefined;
    } catch (error) {
      return `the latest traces may not have been kept, because ${this.directory} cannot be written (${messageOf(error)}). ${REMEDY}`;
    }
  }

  /** Says whether one of the losses was for want of a disk. */
  private async tellLosses(watchers: Announcement[]): Promise<boolean> {
    const losses = new Losses(new Notices());
    for (const { fault, name, executions } of await this.launch.losses()) losses.add(fault, name, { executions });
    losses.dispose();
    // A console that gives no receipts may have read a part in time, and the app would not know.
    const isUnsure = watchers.some(({ keeps }) => !keeps);
    for (const loss of losses.all) {
      const notice = lossNotice(loss);
      const doubt = `Up to ${plural(loss.executions, 'execution')} may have been lost`;
      tellNotice(isUnsure && loss.cause === 'full' ? { ...notice, title: doubt } : notice);
    }
    return losses.all.some(({ cause }) => cause === 'unwritable');
  }

  /** Notes that could not be written would look like a command that never loaded Prose. */
  private async explainSilence(mustExplain: boolean): Promise<void> {
    const notice = await this.launch.silence(this.command, mustExplain);
    if (notice && notice.title !== this.explained && !this.diskProblem())
      tell([`${printable(notice.title)}.`, notice.detail, notice.snippet].filter(Boolean).join('\n'));
    this.explained = notice?.title;
  }
}

function openRecorder(file: string): { recorder?: FileRecorder; problem?: string } {
  try {
    return { recorder: new FileRecorder(file) };
  } catch (error) {
    return { problem: `nothing is recorded to ${file} (${messageOf(error)}). Free some space, or record elsewhere.` };
  }
}
