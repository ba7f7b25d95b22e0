// Which item of a list is which, before and after a change. A recording holds copies, so that has to be told from what
// the items contain. The evidence is used from the strongest to the weakest: an id, equal contents, a likeness that no
// other item shares, and last the position. An item for which none of these speaks counts as removed or as added.
import { diffArrays } from 'diff';
import {
  dataKeys,
  fieldOf,
  isCollection,
  isFields,
  type Fields,
  type Value,
} from '../../../observer/src/protocol/values.js';
import { getOrAdd } from '../support/maps.js';
import { fingerprint } from './equality.js';

/** Past this many insertions and removals, equal items are no longer lined up in order. */
const MOST_EDITS = 1000;
const ID_KEYS = ['id', '_id', 'uuid', 'key', 'sku'];
const NAMING_KEY = /^(?:name|title|label|code|slug|email|url)$|Id$|_id$/;

export interface Alignment {
  /** For each later item, the position that it had before. */
  sources: (number | undefined)[];
  /** The later positions of the items that kept their order. The other items with a source have moved. */
  unmoved: Set<number>;
}

function idOf(item: Value | undefined): string | undefined {
  if (!isFields(item)) return undefined;
  const key = ID_KEYS.find((candidate) => Object.hasOwn(item, candidate));
  return key && `${key}=${fingerprint(item[key])}`;
}

function haveOtherIds(before: Value | undefined, after: Value | undefined): boolean {
  if (!isFields(before) || !isFields(after)) return false;
  const key = ID_KEYS.find((candidate) => Object.hasOwn(before, candidate) && Object.hasOwn(after, candidate));
  return key !== undefined && fingerprint(before[key]) !== fingerprint(after[key]);
}

/** An item with another name may have been renamed. If more than its name differs, it is taken for another item. */
function isOtherItem(before: Value | undefined, after: Value | undefined): boolean {
  if (!isFields(before) || !isFields(after)) return false;
  const differing = dataKeys(before).filter((key) => fingerprint(before[key]) !== fingerprint(fieldOf(after, key)));
  const namingKey = dataKeys(before).find((key) => NAMING_KEY.test(key));
  return haveOtherIds(before, after) || (differing.length > 1 && differing.includes(namingKey ?? ''));
}

/** For each mark that exactly one item has, that item's position. */
function soleOwners(marksByItem: (string | undefined)[][]): Map<string, number> {
  const owners = new Map<string, number>();
  const shared = new Set<string>();
  marksByItem.forEach((marks, position) => {
    for (const mark of marks) {
      if (mark === undefined) continue;
      if (owners.has(mark)) shared.add(mark);
      owners.set(mark, position);
    }
  });
  for (const mark of shared) owners.delete(mark);
  return owners;
}

/** The pairs of items that have a mark in common which no other item of either list has. */
function pairsByMark(before: (string | undefined)[][], after: (string | undefined)[][]): [number, number][] {
  const earlier = soleOwners(before);
  return [...soleOwners(after)].flatMap(([mark, to]): [number, number][] => {
    const from = earlier.get(mark);
    return from === undefined ? [] : [[from, to]];
  });
}

const fieldMarks = (item: Value): string[] =>
  isFields(item) ? dataKeys(item).map((key) => `${key}=${fingerprint(item[key])}`) : [];

/** What the fields that agree weigh, less what the others do. A name says more than a text, and a text more than a number. */
function likeness(before: Fields, after: Fields): number {
  const keys = dataKeys(before).filter((key) => fieldOf(after, key) !== undefined);
  const namingKey = keys.find((key) => NAMING_KEY.test(key)) ?? keys.find((key) => typeof before[key] === 'string');
  let score = 0;
  for (const key of keys) {
    const weight = key === namingKey ? keys.length + 1 : typeof before[key] === 'string' ? 2 : 1;
    score += fingerprint(before[key]) === fingerprint(after[key]) ? weight : -weight;
  }
  return score;
}

/** The later positions of a longest run of items whose earlier positions rise too, found by patience sorting. */
function longestOrderedRun(sources: Alignment['sources']): Set<number> {
  interface Link {
    to: number;
    from: number;
    previous: Link | undefined;
  }
  const ends: Link[] = [];
  sources.forEach((from, to) => {
    if (from === undefined) return;
    let low = 0;
    let high = ends.length;
    while (low < high) {
      const middle = (low + high) >> 1;
      if ((ends[middle]?.from ?? Infinity) < from) low = middle + 1;
      else high = middle;
    }
    ends[low] = { to, from, previous: ends[low - 1] };
  });
  const run = new Set<number>();
  for (let link = ends.at(-1); link; link = link.previous) run.add(link.to);
  return run;
}

class Aligner {
  readonly sources: Alignment['sources'];
  private readonly taken = new Set<number>();

  constructor(
    private readonly before: Value[],
    private readonly after: Value[],
  ) {
    this.sources = after.map(() => undefined);
  }

  byId(): void {
    const [earlier = [], later = []] = [this.before, this.after].map((items) => items.map((item) => [idOf(item)]));
    for (const [from, to] of pairsByMark(earlier, later)) this.pair(from, to);
  }

  byContents(): void {
    const [earlier, later] = this.unpaired();
    const earlierPrints = earlier.map((from) => fingerprint(this.before[from]));
    const laterPrints = later.map((to) => fingerprint(this.after[to]));
    let atEarlier = 0;
    let atLater = 0;
    for (const { added, removed, count } of diffArrays(earlierPrints, laterPrints, { maxEditLength: MOST_EDITS }) ??
      []) {
      for (let offset = 0; offset < count && !added && !removed; offset++)
        this.pair(earlier[atEarlier + offset], later[atLater + offset]);
      if (!added) atEarlier += count;
      if (!removed) atLater += count;
    }
    // What is left has moved, if it is the only one of its kind.
    const asMarks = (prints: string[]): string[][] => prints.map((print) => [print]);
    for (const [from, to] of pairsByMark(asMarks(earlierPrints), asMarks(laterPrints)))
      this.pair(earlier[from], later[to]);
  }

  /** Two items are paired if each is more like the other than like any third. */
  byLikeness(): void {
    if (this.unpaired().some((positions) => !positions.length)) return;
    const candidates = new Map<string, { from: number; to: number; score: number }>();
    for (const [from, to] of pairsByMark(this.before.map(fieldMarks), this.after.map(fieldMarks))) {
      const [was, now] = [this.before[from], this.after[to]];
      if (!this.areFree(from, to) || !isFields(was) || !isFields(now) || haveOtherIds(was, now)) continue;
      getOrAdd(candidates, `${from} ${to}`, () => ({ from, to, score: likeness(was, now) }));
    }
    const scoresByItem = new Map<string, number[]>();
    const scoresAround = ({ from, to }: { from: number; to: number }): number[][] =>
      [`from ${from}`, `to ${to}`].map((item) => getOrAdd(scoresByItem, item, () => []));
    for (const candidate of candidates.values())
      for (const scores of scoresAround(candidate)) scores.push(candidate.score);
    for (const candidate of candidates.values()) {
      const { from, to, score } = candidate;
      const isBest = scoresAround(candidate).every((scores) => scores.filter((other) => other >= score).length === 1);
      if (score > 0 && isBest) this.pair(from, to);
    }
  }

  /** Between two items that kept their order, the rest are paired in turn if as many are left on both sides. */
  byPosition(): void {
    const gaps = new Map<number, [earlier: number[], later: number[]]>();
    const anchors = longestOrderedRun(this.sources);
    const anchorSources = new Set([...anchors].map((to) => this.sources[to]));
    const gapAt = (passed: number): [number[], number[]] => getOrAdd(gaps, passed, () => [[], []]);
    let passed = 0;
    for (const from of this.before.keys()) {
      if (anchorSources.has(from)) passed++;
      else if (!this.taken.has(from)) gapAt(passed)[0].push(from);
    }
    passed = 0;
    for (const to of this.after.keys()) {
      if (anchors.has(to)) passed++;
      else if (this.sources[to] === undefined) gapAt(passed)[1].push(to);
    }
    for (const [earlier, later] of gaps.values()) {
      earlier.forEach((from, index) => {
        const to = later[index];
        const was = this.before[from];
        // A number or a text is nothing but its value, so all that can be said of one is what stands at its index.
        const isInPlace = from === to && !isFields(was);
        if ((earlier.length === later.length || isInPlace) && !isOtherItem(was, this.after[to ?? -1]))
          this.pair(from, to);
      });
    }
  }

  private unpaired(): [earlier: number[], later: number[]] {
    return [
      [...this.before.keys()].filter((from) => !this.taken.has(from)),
      [...this.after.keys()].filter((to) => this.sources[to] === undefined),
    ];
  }

  private areFree(from: number, to: number): boolean {
    return !this.taken.has(from) && this.sources[to] === undefined;
  }

  private pair(from: number | undefined, to: number | undefined): void {
    if (from === undefined || to === undefined || !this.areFree(from, to)) return;
    this.sources[to] = from;
    this.taken.add(from);
  }
}

function isWithin(shorter: string[], longer: string[]): boolean {
  let found = 0;
  for (const print of longer) if (print === shorter[found]) found++;
  return found >= shorter.length;
}

/**
 * A number or a text is nothing but its value. Adding one to each of `[1, 2, 3]` looks just like dropping the first
 * and appending a fourth, and one `'free'` is like any other. So such items are followed only where the list merely
 * grew, shrank or was reordered. Otherwise all that can be said is what stands at each index.
 */
function mustGoByIndex(before: Value[], after: Value[]): boolean {
  const isSimple = (item: Value): boolean => !isFields(item) && !Array.isArray(item) && !isCollection(item);
  if (!before.every(isSimple) || !after.every(isSimple)) return false;
  const [shorter = [], longer = []] = [before, after]
    .map((items) => items.map(fingerprint))
    .sort((a, b) => a.length - b.length);
  if (isWithin(shorter, longer)) return false;
  const distinct = new Set(longer);
  const areDistinct = distinct.size === longer.length && new Set(shorter).size === shorter.length;
  return !areDistinct || (shorter.length === longer.length && !shorter.every((print) => distinct.has(print)));
}

/** A Set's members have no position, so none is paired by it. */
export function alignLists(before: Value[], after: Value[], isOrdered: boolean): Alignment {
  if (isOrdered && mustGoByIndex(before, after)) {
    const sources = after.map((_, index) => (index < before.length ? index : undefined));
    return { sources, unmoved: longestOrderedRun(sources) };
  }
  const aligner = new Aligner(before, after);
  aligner.byId();
  aligner.byContents();
  aligner.byLikeness();
  if (isOrdered) aligner.byPosition();
  return { sources: aligner.sources, unmoved: longestOrderedRun(aligner.sources) };
}

/** For members that are known by a key. Equal keys, as two hidden ones are, are paired in turn. */
export function alignKeys(before: string[], after: string[]): Alignment {
  const waiting = new Map<string, number[]>();
  for (let from = before.length - 1; from >= 0; from--) getOrAdd(waiting, before[from] ?? '', () => []).push(from);
  const sources = after.map((key) => waiting.get(key)?.pop());
  return { sources, unmoved: longestOrderedRun(sources) };
}
