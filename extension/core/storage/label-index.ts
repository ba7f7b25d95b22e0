import type { Summary } from '../model/summary.js';

/** Finds executions by their correlation id or their durable run's. Most ids have one execution, which is kept without a list. */
export class LabelIndex {
  private readonly byLabel = new Map<string, Summary | Set<Summary>>();

  get(label: string): Summary[] {
    const known = this.byLabel.get(label);
    return known instanceof Set ? [...known] : known ? [known] : [];
  }

  /** May be called again for one execution, as its ids become known. */
  add(summary: Summary): void {
    for (const label of [summary.callerId, summary.runId]) {
      if (label === undefined) continue;
      const known = this.byLabel.get(label);
      if (known instanceof Set) known.add(summary);
      else if (known !== summary) this.byLabel.set(label, known ? new Set([known, summary]) : summary);
    }
  }

  remove(summary: Summary): void {
    for (const label of [summary.callerId ?? '', summary.runId ?? '']) {
      const known = this.byLabel.get(label);
      const isLast = known instanceof Set ? known.delete(summary) && !known.size : known === summary;
      if (isLast) this.byLabel.delete(label);
    }
  }
}
