import { plural } from '../../observer/src/protocol/display.js';
import type { LossNote } from '../../observer/src/protocol/transport.js';
import { Discovery } from '../core/ingest/connections/discovery.js';
import { Intake } from '../core/ingest/connections/intake.js';
import { Feed } from '../core/ingest/feed.js';
import type { FileRecorder } from '../core/ingest/recorder.js';
import { Losses } from '../core/storage/losses.js';
import { Notices } from '../core/storage/notices.js';
import { messageOf } from '../core/support/log.js';
import { tellNotice } from './notice-printer.js';
import { printable, tell } from './output.js';

/** The processes of one traced command, on their way into a trace file. */
export class Recording {
  private readonly notices = new Notices();
  private readonly losses = new Losses(this.notices);
  private readonly intake: Intake;
  private readonly discovery: Discovery;

  /** Throws if the per-user directory cannot be used. */
  constructor(
    private readonly file: string,
    private readonly recorder: FileRecorder,
    { directory, workspace, launch }: { directory: string; workspace: string; launch: string },
  ) {
    this.intake = new Intake(recorder, new Feed(), this.losses, () => {});
    this.discovery = new Discovery(this.intake, this.notices, { directory, roots: [workspace], log: () => {}, launch });
  }

  /** Whether `finish` has said that something could not be written. */
  get toldOfDisk(): boolean {
    return Boolean(this.recorder.failure) || this.losses.all.some(({ cause }) => cause === 'unwritable');
  }

  /** Resolves once the file has all that the processes left. */
  async catchUp(): Promise<void> {
    await this.discovery.catchUp();
  }

  /** Closes the file, and says what it lacks. The notes speak for processes of which nothing at all has come. */
  finish(notes: LossNote[]): void {
    const { discovery, recorder, losses, intake } = this;
    for (const { instance, fault, name, executions } of notes)
      if (!intake.find(instance)?.seq) losses.add(fault, name, { executions });
    // A spool lacks what came over the socket, and would show a later console runs that seem cut off.
    discovery.removeSpools(({ keeps }) => keeps !== 'nothing');
    discovery.dispose();
    recorder.close(losses.all);
    losses.post();
    losses.dispose();
    // The launcher speaks for the per-user directory.
    this.notices.all.filter(({ id }) => id !== 'directory').forEach(tellNotice);
    if (!recorder.failure) return;
    const lacking = recorder.unwritten ? `the last ${plural(recorder.unwritten, 'execution')}` : 'its last events';
    tell(
      printable(
        `${this.file} lacks ${lacking} (${messageOf(recorder.failure)}). Free some space, or record elsewhere.`,
      ),
    );
  }
}
