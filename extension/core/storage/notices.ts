import { Signal } from '../support/signal.js';

const MOST_NOTICES = 20;

export interface Notice {
  id: string;
  title: string;
  detail: string;
  /** Lines to paste. */
  snippet?: string;
}

/** Things that the user has to act on. One that is posted again replaces itself. */
export class Notices {
  readonly changed = new Signal();
  /** Fires only for a notice that was not already showing. */
  readonly posted = new Signal<Notice>();
  private readonly byId = new Map<string, Notice>();

  get all(): Notice[] {
    return [...this.byId.values()];
  }

  post(notice: Notice): void {
    const isNew = !this.byId.has(notice.id);
    this.byId.set(notice.id, notice);
    if (this.byId.size > MOST_NOTICES) this.byId.delete(this.all[0]!.id);
    this.changed.fire();
    if (isNew) this.posted.fire(notice);
  }

  dismiss(id: string): void {
    if (this.byId.delete(id)) this.changed.fire();
  }
}
