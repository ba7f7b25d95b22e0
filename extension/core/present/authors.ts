// How the author of a change is named.
import type { Author } from '../model/authors.js';
import { branchName, type Execution } from '../model/execution.js';
import type { RowRef } from '../model/row-ref.js';
import type { StateChange } from '../model/state-changes.js';

export const eitherOf = (names: string[]): string => new Intl.ListFormat('en', { type: 'disjunction' }).format(names);

export function authorName({ steps }: Execution, { kind, step: stepIndex = -1, attempt, branch }: Author): string {
  const { name = '', attempts = [] } = steps[stepIndex] ?? {};
  const run = attempts.length > 1 && attempt !== undefined ? `attempt ${attempt + 1} of ${name}` : name;
  const outlived = attempts[attempt ?? -1]?.branches.find(({ index }) => index === branch);
  switch (kind) {
    case 'handler':
      return run;
    case 'abandoned':
      return `${outlived ? `${branchName(outlived)} in ` : ''}${run} (still running)`;
    case 'condition':
      return `the condition of ${name}`;
    case 'beforeStep':
      return `the condition of ${name}, or other code before it`;
    case 'checkpoint':
      return 'the checkpoint';
    case 'unknown':
      return 'code outside any step';
  }
}

export const rowOfAuthor = ({ id }: Execution, { step, attempt, branch }: Author): RowRef => ({
  execution: id,
  step,
  attempt,
  branch,
});

/** Who made a change that is listed under a step. Nothing needs saying if it was that step's only attempt. */
export function madeBy(execution: Execution, { authors }: StateChange): string | undefined {
  const [{ kind, step = -1, attempt = 0 } = { kind: 'unknown' }] = authors;
  if (authors.length > 1 || kind === 'abandoned' || kind === 'unknown')
    return eitherOf(authors.map((author) => authorName(execution, author)));
  if (kind === 'condition') return 'its condition';
  if (kind === 'beforeStep') return 'its condition, or other code before it';
  return (execution.steps[step]?.attempts.length ?? 0) > 1 ? `attempt ${attempt + 1}` : undefined;
}
