/** One row of a timeline: an execution, one of its steps, or a part of that. */
export interface RowRef {
  execution: string;
  step?: number;
  attempt?: number;
  branch?: number;
  /** Work within an attempt that is no step, such as a query or a tool call. */
  span?: number;
  /** `repeats` is the group of calls that `span` is the first of. */
  part?: 'map' | 'failure' | 'repeats';
}

export const rowKey = ({ execution, step, attempt, branch, span, part }: RowRef): string =>
  [execution, step, (branch ?? span) === undefined ? undefined : [attempt, branch, span].join('.'), part].join('/');
