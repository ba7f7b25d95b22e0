import type { Losses } from '../core/storage/losses.js';
import type { Notice, Notices } from '../core/storage/notices.js';
import type { Disposable } from '../core/support/disposable.js';
import { printable, tell } from './output.js';

/** A count that keeps growing is printed again after this long, and then after twice as long each time. */
const FIRST_WAIT_MS = 1000;
const LONGEST_WAIT_MS = 60_000;

export const tellNotice = ({ title, detail }: Omit<Notice, 'id'>): void => tell(printable(`${title}. ${detail}`));

/** Says on standard error what the panel shows as notices, and again when one has changed. */
export class NoticePrinter {
  private readonly printed = new Map<string, string>();
  /** Kept here, since a notice can be dismissed in the panel before it is printed. */
  private readonly latest = new Map<string, Notice>();
  private readonly subscription: Disposable;
  private timer: NodeJS.Timeout | undefined;
  private waitMs = FIRST_WAIT_MS;
  private printedAt = 0;

  constructor(private readonly subject: { notices: Notices; losses: Losses }) {
    this.subscription = subject.notices.changed.on(() => this.printSoon());
    this.printSoon();
  }

  print(): void {
    clearTimeout(this.timer);
    this.timer = undefined;
    for (const notice of this.latest.values()) {
      const text = notice.title + notice.detail;
      if (this.printed.get(notice.id) === text) continue;
      tellNotice(notice);
      this.printed.set(notice.id, text);
      this.printedAt = Date.now();
    }
  }

  /** Prints the final counts. */
  finish(): void {
    this.subject.losses.post();
    this.subscription.dispose();
    this.print();
  }

  private printSoon(): void {
    for (const notice of this.subject.notices.all) this.latest.set(notice.id, notice);
    if (this.timer) return;
    const isRecurring = Date.now() - this.printedAt < this.waitMs;
    this.waitMs = isRecurring ? Math.min(2 * this.waitMs, LONGEST_WAIT_MS) : FIRST_WAIT_MS;
    this.timer = setTimeout(() => this.print(), this.waitMs).unref();
  }
}
