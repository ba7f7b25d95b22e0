import { messageOf } from '../../support/log.js';
import type { Notices } from '../notices.js';

/** What the history has to tell the user. Each kind is told once. */
export class HistoryReports {
  private readonly told = new Set<string>();

  constructor(private readonly notices: Notices) {}

  failure(folder: string, error: unknown): void {
    this.tell(
      'failure',
      'The history cannot be saved',
      `${messageOf(error)}. New executions stay in memory, and are saved once ${folder} can be written again.`,
    );
  }

  migrationFailure(folder: string, error: unknown): void {
    this.tell(
      'migration',
      "Some executions could not be moved to their own folder's history",
      `${messageOf(error)}. They are still in ${folder}, and show in this workspace. Free some space or make the folder writable, and reload the window.`,
    );
  }

  damage(file: string): void {
    this.tell(
      'damage',
      'Part of the history is damaged',
      `Some lines of ${file} cannot be read, and only what they held is lost. Prose: Clear History removes the file.`,
    );
  }

  newer(): void {
    this.tell(
      'newer',
      'Some of the history was written by a newer Prose Console',
      'It has been left as it is. Update Prose Console to see it.',
    );
  }

  private tell(kind: string, title: string, detail: string): void {
    if (!this.told.has(kind)) this.notices.post({ id: `history ${kind}`, title, detail });
    this.told.add(kind);
  }
}
