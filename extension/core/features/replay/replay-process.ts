import { fork, type ChildProcess } from 'node:child_process';
import { join } from 'node:path';
import { unavailable } from '../../model/replay.js';
import type { Disposable } from '../../support/disposable.js';
import type { Job, Outcome, Report } from './messages.js';
import type { Prepared } from './preparation.js';

const LONGEST_LOAD_MS = 60_000;
/** A loop of the workspace's ends itself long before. This is for code that cannot, such as a package's. */
const LONGEST_REPLAY_MS = 15_000;
const MOST_HEAP_MEGABYTES = 2048;
const LAST_WORDS = 2000;

export const REPLAYER_FILE = 'replayer.cjs';

/** The process that replays, started when it is first needed and again after it has died. It takes one job at a time. */
export class ReplayProcess implements Disposable {
  private child: ChildProcess | undefined;
  private prepared: Prepared | undefined;
  private lastWords = '';

  constructor(private readonly dist: string) {}

  carryOut(prepared: Prepared, job: Job): Promise<Outcome> {
    if (prepared.cwd !== this.prepared?.cwd) this.dispose();
    const child = (this.child ??= this.start(prepared));
    const program = prepared === this.prepared ? undefined : prepared.program;
    this.prepared = prepared;
    return new Promise((resolve) => {
      const finish = (outcome: Outcome): void => {
        clearTimeout(timer);
        child.off('message', onMessage).off('close', onClose).off('error', onError);
        resolve(outcome);
      };
      const fail = (problem: string): void => {
        if (this.child === child) this.dispose();
        finish({ result: unavailable(problem) });
      };
      const onMessage = (report: Report): void => {
        if (report.type === 'done') return finish(report);
        clearTimeout(timer);
        timer = setTimeout(
          fail,
          LONGEST_REPLAY_MS,
          `A step did not end in ${LONGEST_REPLAY_MS / 1000} seconds, and was stopped. Debug a replay to see where it is.`,
        );
      };
      const onError = ({ message }: Error): void => fail(`The process for replays could not be used (${message}).`);
      const onClose = (code: number | null, signal: string | null): void =>
        fail(
          /heap out of memory/.test(this.lastWords)
            ? 'A step used up all the memory that a replay has. Look for a loop that does not end.'
            : `The process for replays ended (${signal ?? `exit code ${code}`}). Debug a replay to see where.`,
        );
      let timer = setTimeout(
        fail,
        LONGEST_LOAD_MS,
        `Its modules did not load in ${LONGEST_LOAD_MS / 1000} seconds. Look at what they do as they load.`,
      );
      child.on('message', onMessage).on('close', onClose).on('error', onError);
      child.send({ program, job });
    });
  }

  dispose(): void {
    this.child?.kill('SIGKILL');
    this.child = this.prepared = undefined;
  }

  private start({ cwd, env }: Prepared): ChildProcess {
    const child = fork(join(this.dist, REPLAYER_FILE), [], {
      cwd,
      env,
      execArgv: ['--no-warnings', `--max-old-space-size=${MOST_HEAP_MEGABYTES}`],
      stdio: ['ignore', 'ignore', 'pipe', 'ipc'],
    });
    this.lastWords = '';
    child.stderr?.on(
      'data',
      (data: Buffer) =>
        (this.lastWords = /heap out of memory/.test(this.lastWords)
          ? this.lastWords
          : data.toString().slice(0, LAST_WORDS)),
    );
    return child.on('error', () => {});
  }
}
