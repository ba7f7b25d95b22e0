import { Discovery } from '../core/connections/discovery.js';
import { Intake } from '../core/connections/intake.js';
import { Feed } from '../core/executions/feed.js';
import { FileRecorder } from '../core/files/recorder.js';
import { Notices } from '../core/notices.js';
import { messageOf } from '../core/support/signal.js';
import { printable, tell } from './output.js';

/** Records the processes of one traced command. The function that it returns finishes the file, and can delete their spools. */
export function record(
  file: string,
  directory: string,
  workspace: string,
  launch: string,
): (deletesSpools: boolean) => Promise<void> {
  let recorder: FileRecorder;
  try {
    recorder = new FileRecorder(file);
  } catch (error) {
    throw new Error(
      `cannot record to ${file} (${messageOf(error)}), so nothing was run. Name a file that can be written.`,
      { cause: error },
    );
  }
  const notices = new Notices();
  const intake = new Intake(recorder, new Feed(), (problem) => recorder.problems.add(problem));
  const discovery = new Discovery(intake, notices, { directory, roots: [workspace], log: () => {}, launch });
  return async (deletesSpools) => {
    await discovery.drain();
    if (deletesSpools) await discovery.deleteSpools();
    discovery.dispose();
    recorder.close();
    for (const problem of [...recorder.problems, ...notices.all.map(({ title, detail }) => `${title}. ${detail}`)])
      tell(printable(problem));
  };
}
