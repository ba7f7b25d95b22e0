import { setImmediate as nextTurn } from 'node:timers/promises';
import { briefOf, type ExecutionBrief, type Summary } from '../../model/summary.js';
import type { Entry } from '../../storage/entry.js';
import type { ExecutionStore } from '../../storage/store.js';
import type { Traces } from '../../workspace/traces.js';
import { matchValues, summaryTest, textInSummary, type Match, type ValueTerm } from './match.js';
import { prefilterFor, type Prefilter } from './prefilter.js';
import { parseQuery, type Term } from './query.js';
import { SegmentReader } from './segment-reader.js';

export interface Hit {
  brief: ExecutionBrief;
  matches: Match[];
}

export interface SearchOptions {
  limit?: number;
  signal?: AbortSignal;
  /** Narrows the executions that are looked at. */
  among?: (summary: Summary) => boolean;
  /** Called with the hits since the last call, often enough for the first to show at once. */
  onProgress?: (hits: Hit[], share: number) => void;
}

const SLICE_MS = 12;
/** With no more executions than this to look at, reading each is quicker than scanning their files. */
const FEW = 50;

/** One query. Fields are tested in memory, and values are read from disk only where they could match. */
export class Search {
  private readonly tests: ((summary: Summary) => boolean)[];
  private readonly valueTerms: { term: ValueTerm; needle?: string; prefilter?: Prefilter }[];
  private readonly store: ExecutionStore;
  /** For each segment that has been scanned, each term's offsets. */
  private readonly scanned = new Map<string, { size: number; offsets: (number[] | undefined)[] }>();

  /** Throws a `QueryError`. */
  constructor(
    private readonly traces: Traces,
    query: string,
  ) {
    const terms = parseQuery(query);
    const isOnValues = (term: Term): term is ValueTerm => term.kind === 'text' || term.kind === 'path';
    this.store = traces.store;
    this.valueTerms = terms.filter(isOnValues).map((term) => ({
      term,
      needle: term.kind === 'text' ? term.text.toLowerCase() : undefined,
      prefilter: prefilterFor(term),
    }));
    this.tests = terms.flatMap((term) => {
      if (isOnValues(term)) return [];
      const test = summaryTest(term, this.store.pinned);
      return [term.isNegated ? (summary: Summary) => !test(summary) : test];
    });
  }

  get readsValues(): boolean {
    return this.valueTerms.length > 0;
  }

  /** Whether an execution meets the terms that need none of its values. */
  fits(summary: Summary): boolean {
    return this.tests.every((test) => test(summary));
  }

  /** Newest first. `isCapped` says that there are more than `limit`. */
  async run({ limit = Infinity, signal, among = () => true, onProgress }: SearchOptions = {}): Promise<{
    hits: Hit[];
    isCapped: boolean;
  }> {
    const candidates = this.store.where((summary) => among(summary) && this.fits(summary)).reverse();
    const isScanned = candidates.length > FEW && this.valueTerms.some(({ prefilter }) => prefilter);
    const reader = new SegmentReader(this.traces);
    const hits: Hit[] = [];
    let [reported, sliceEnd] = [0, performance.now() + SLICE_MS];
    for (let index = 0; index < candidates.length; index++) {
      const summary = candidates[index]!;
      const entry = this.valueTerms.length ? this.store.entry(summary.id) : undefined;
      for (const { segment } of isScanned && entry ? entry.extents : []) {
        if (this.scanned.has(segment)) continue;
        const bytes = await reader.read(segment);
        this.scanned.set(segment, {
          size: bytes?.length ?? 0,
          offsets: this.valueTerms.map(({ prefilter }) => bytes && prefilter?.(bytes)),
        });
        sliceEnd = 0;
      }
      const matches = this.matchValues(summary, (term) => !isScanned || !entry || this.mayHold(entry, term));
      if (matches && hits.length === limit) return { hits, isCapped: true };
      if (matches) hits.push({ brief: briefOf(summary), matches });
      if ((matches ?? (index % 16 === 0 || !sliceEnd)) && performance.now() > sliceEnd) {
        onProgress?.(hits.slice(reported), index / candidates.length);
        reported = hits.length;
        await nextTurn();
        if (signal?.aborted) break;
        sliceEnd = performance.now() + SLICE_MS;
      }
    }
    return { hits, isCapped: false };
  }

  private matchValues(summary: Summary, mayHold: (term: number) => boolean): Match[] | undefined {
    const { valueTerms } = this;
    const known = valueTerms.map(
      ({ needle }, index) => (needle === undefined ? undefined : textInSummary(summary, needle)) ?? mayHold(index),
    );
    // Whatever can be ruled out is, before any event is parsed.
    if (valueTerms.some(({ term }, index) => (term.isNegated ? typeof known[index] === 'object' : !known[index])))
      return undefined;
    const matches: Match[] = [];
    for (const [index, { term }] of valueTerms.entries()) {
      const execution = known[index] === true ? this.store.execution(summary.id) : undefined;
      const match = execution ? matchValues(execution, term) : known[index];
      if ((typeof match === 'object') === term.isNegated) return undefined;
      if (typeof match === 'object') matches.push(match);
    }
    return matches;
  }

  private mayHold({ extents, lines }: Entry, term: number): boolean {
    const { prefilter } = this.valueTerms[term]!;
    if (!prefilter || (lines && prefilter(Buffer.from(lines.join('\n'))).length)) return true;
    return extents.some(({ segment, offset, length }) => {
      const scan = this.scanned.get(segment);
      const offsets = scan?.offsets[term];
      // It may have been saved after its segment was scanned.
      if (!offsets || offset + length > scan.size) return true;
      let [low, high] = [0, offsets.length];
      while (low < high)
        [low, high] = offsets[(low + high) >> 1]! < offset ? [((low + high) >> 1) + 1, high] : [low, (low + high) >> 1];
      return (offsets[low] ?? Infinity) < offset + length;
    });
  }
}
