/** A brain's steps may share a title. Later ones are numbered, in traces and in the index alike. */
export function uniqueNames<Name extends string | undefined>(titles: Name[]): (Name | string)[] {
  const counts = new Map<Name, number>();
  return titles.map((title) => {
    const count = counts.set(title, (counts.get(title) ?? 0) + 1).get(title)!;
    return count > 1 && title !== undefined ? `${title} (${count})` : title;
  });
}

/** The one step of a procedure. */
export const PROCEDURE_STEP = 'handler';
