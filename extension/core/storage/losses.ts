import { plural } from '../../../observer/src/protocol/display.js';
import { BACKLOG_BYTES, SPOOL_BYTES } from '../../../observer/src/protocol/transport.js';
import { batched } from '../support/batched.js';
import type { Disposable } from '../support/disposable.js';
import { getOrAdd } from '../support/maps.js';
import type { Notice, Notices } from './notices.js';

/** How long a spool waits for a console of its own workspace. */
export const SPOOL_DAYS = 30;

const megabytes = (bytes: number): string => `${bytes / 2 ** 20} MB`;

/** Every way in which the console can come to lack what an app traced: the cause, and then the remedy. */
const EXPLANATIONS = {
  // On the way here.
  backlog: `An app holds only its latest ${megabytes(BACKLOG_BYTES)} for a console that is closed or too slow. Start the app with prose-console run, with which the rest waits on disk.`,
  full: `A process leaves only its newest ${megabytes(SPOOL_BYTES)} on disk, and no console read the rest in time. Keep a console open while it runs, or use prose-console run --record.`,
  unwritable:
    'The app could not write its traces to disk. Free some space, or set PROSE_CONSOLE_DIR to a folder that can be written.',
  expired: `Traces wait on disk for ${SPOOL_DAYS} days, and no console opened this folder in that time. Open one sooner, or use prose-console run --record.`,
  capped: `Its observer stops writing to disk at ${megabytes(SPOOL_BYTES)}, and does not count what it drops. Update prose-observer in the app.`,
  malformed: 'The console could not make sense of what it was sent. Update prose-observer and Prose Console.',
  server: 'The server drops events that a console is slow to read. Start the app with prose-console run instead.',
  // Once here.
  count:
    'The console holds a limited number of executions, and the oldest go first. Pin or export those that you need, or give prose-console a higher --max-executions.',
  historySize:
    'The history has reached its size limit, and the oldest go first. Raise prose.history.maxMegabytes or --history-size, or pin those that you need.',
  memoryOnly:
    'Without a history the console holds only the newest executions, as its memory is limited. Turn prose.history.memoryOnly off or leave out --no-history, or pin those that you need.',
  unsaved:
    'They could not be saved before the console ran out of room in memory. Make sure that the history can be written.',
  reader:
    'This command cannot hold them all, and leaves out the oldest. They are still on disk: run prose-console here, with a higher --max-executions if need be, and search there.',
};

export type LossCause = keyof typeof EXPLANATIONS;

export const LOSS_CAUSES = Object.keys(EXPLANATIONS) as LossCause[];

const EVICTIONS: LossCause[] = ['count', 'historySize', 'memoryOnly', 'unsaved'];

export interface Loss {
  cause: LossCause;
  /** The names of the processes. */
  names: string[];
  /** Those of which nothing can be shown. */
  executions: number;
  events: number;
  /** Executions that were running when events were lost. */
  incomplete: number;
}

const MOST_NAMES = 3;
const POST_MS = 200;

function titleOf({ cause, names, executions, events }: Loss): string {
  const owner = names.length ? ` of ${names.slice(0, MOST_NAMES).join(', ')}` : '';
  const others = names.length > MOST_NAMES ? ' and others' : '';
  const count = executions || events;
  const subject = count ? plural(count, executions ? 'execution' : 'event') : 'The newest executions';
  const fate = cause === 'reader' ? 'left out' : EVICTIONS.includes(cause) ? 'dropped' : 'lost';
  return `${subject}${owner}${others} ${count === 1 ? 'was' : 'were'} ${fate}`;
}

export function lossNotice(loss: Loss): Notice {
  const incomplete = loss.incomplete ? ` ${plural(loss.incomplete, 'other execution')} may be incomplete.` : '';
  return { id: `loss ${loss.cause}`, title: titleOf(loss), detail: EXPLANATIONS[loss.cause] + incomplete };
}

/** Counts what limits have dropped, and keeps one notice for each cause up to date. */
export class Losses implements Disposable {
  private readonly byCause = new Map<LossCause, Loss>();
  /** How large each loss was when its notice was last posted. */
  private readonly posted = new Map<LossCause, number>();
  private readonly postSoon = batched(() => this.post(), POST_MS);

  constructor(private readonly notices: Notices) {}

  get all(): Loss[] {
    return [...this.byCause.values()];
  }

  add(cause: LossCause, name: string | undefined, counts: Partial<Omit<Loss, 'cause' | 'names'>>): void {
    const loss = getOrAdd(this.byCause, cause, () => ({ cause, names: [], executions: 0, events: 0, incomplete: 0 }));
    if (name !== undefined && loss.names.length <= MOST_NAMES && !loss.names.includes(name)) loss.names.push(name);
    loss.executions += counts.executions ?? 0;
    loss.events += counts.events ?? 0;
    loss.incomplete += counts.incomplete ?? 0;
    this.postSoon();
  }

  /** Brings the notices up to date now. One that was dismissed comes back once its count has doubled. */
  post(): void {
    const showing = new Set(this.notices.all.map(({ id }) => id));
    for (const loss of this.byCause.values()) {
      const notice = lossNotice(loss);
      const size = loss.executions + loss.events;
      const before = this.posted.get(loss.cause) ?? -1;
      if (size === before || (!showing.has(notice.id) && size < 2 * before)) continue;
      this.posted.set(loss.cause, size);
      this.notices.post(notice);
    }
  }

  clear(): void {
    for (const loss of this.byCause.values()) this.notices.dismiss(lossNotice(loss).id);
    this.byCause.clear();
    this.posted.clear();
  }

  dispose(): void {
    this.postSoon.dispose();
  }
}
