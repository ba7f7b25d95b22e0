// What each line of a step computed, in one replay.
import type { Value } from '../../../observer/src/protocol/values.js';

/** A place that the compiler has made report itself. Lines count from 1. */
export interface Probe {
  /** A `turn` is the body of a function or of a loop, which may be gone through many times. */
  kind: 'turn' | 'statement' | 'value';
  line: number;
  lastLine: number;
  /** The position of the turn that it is within, among its file's probes. */
  within?: number;
  /** For a value, what it goes by. For a turn, `call` or `turn`. */
  label?: string;
}

/** A probe was passed. `turn` is the position, among the hits, of the hit that began the turn that it is in. */
export interface Hit {
  probe: number;
  turn?: number;
  value?: Value;
}

export interface FileValues {
  file: string;
  probes: Probe[];
  hits: Hit[];
}

export interface LineValues {
  /** In the order in which they were first entered. */
  files: FileValues[];
  /** It ran more lines than are kept. */
  isCut: boolean;
  /** Why these may not be the original run's values. */
  caveat?: string;
}

export interface ShownLine {
  line: number;
  values: { label: string; value: Value }[];
}

/** A loop or a function that was gone through more than once. `chosen` counts from 0. */
export interface Repeat {
  probe: number;
  line: number;
  label: string;
  count: number;
  chosen: number;
}

export interface ShownFile {
  lines: ShownLine[];
  /** Lines of the functions that ran, which did not run themselves. */
  notRun: number[];
  repeats: Repeat[];
}

/** One turn of each loop and function: the one that is chosen for its probe, or else the last. */
export function showTurns({ probes, hits }: FileValues, choices: ReadonlyMap<number, number> = new Map()): ShownFile {
  const turns = new Map<number, number | undefined>();
  const repeats: Repeat[] = [];
  const byProbe = probes.map((): number[] => []);
  hits.forEach(({ probe }, position) => byProbe[probe]?.push(position));
  const lines = new Map<number, ShownLine>();
  const [ran, skipped] = [new Set<number>(), new Set<number>()];
  /** Whether the function that a probe is in ran at all. A loop that had no turn is still part of that function. */
  const isInRunFunction = (within: number | undefined): boolean =>
    within !== undefined &&
    (turns.get(within) !== undefined || (probes[within]?.label === 'turn' && isInRunFunction(probes[within].within)));

  probes.forEach(({ kind, line, lastLine, within, label = '' }, probe) => {
    // A function may be called after the one that made it has returned, or when that ran before the step.
    const isFree = kind === 'turn' && (within === undefined || !byProbe[within]?.length);
    const outer = within === undefined ? undefined : turns.get(within);
    const own = byProbe[probe]!.filter((position) => isFree || (outer !== undefined && hits[position]!.turn === outer));
    if (kind === 'turn') {
      const chosen = Math.min(choices.get(probe) ?? Infinity, own.length - 1);
      turns.set(probe, own[chosen]);
      if (own.length > 1) repeats.push({ probe, line, label, count: own.length, chosen });
    } else if (kind === 'statement') {
      for (let at = line; at <= lastLine && isInRunFunction(within); at++) (own.length ? ran : skipped).add(at);
    } else if (own.length) {
      const shown = lines.get(line) ?? { line, values: [] };
      lines
        .set(line, shown)
        .get(line)!
        .values.push({ label, value: hits[own.at(-1)!]!.value ?? null });
    }
  });
  const notRun = [...skipped].filter((line) => !ran.has(line));
  return { lines: [...lines.values()].sort((a, b) => a.line - b.line), notRun, repeats };
}
