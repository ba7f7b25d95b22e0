import { setImmediate as nextTurn } from 'node:timers/promises';
import { briefOf, type ExecutionBrief, type Summary } from '../../model/summary.js';
import type { Entry } from '../../storage/entry.js';
import type { ExecutionStore } from '../../storage/store.js';
import type { Traces } from '../../workspace/traces.js';
import type { Scan } from './byte-scans.js';
import { missHints, spellingHints } from './hints.js';
import { matchValues, type Match } from './match.js';
import { prefilterFor } from './prefilter.js';
import { isOnValues, parseQuery, type Clause, type Term, type ValueTerm } from './query.js';
import { searchForm } from './search-form.js';
import { SegmentReader } from './segment-reader.js';
import { summaryTest, summaryTextFinder, type SummaryContext } from './summary-match.js';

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

export interface SearchOutcome {
  /** Newest first. */
  hits: Hit[];
  /** There are more than the limit. */
  isCapped: boolean;
  /** Sentences on why the query may not have found what was meant. */
  hints: string[];
}

/** A term on values, with what finds it quickly. */
interface ValueTest {
  term: ValueTerm;
  inSummary?: (summary: Summary) => Match | undefined;
  prefilter?: Scan;
  /** For each segment that has been scanned, its size then and where the term could match. */
  scans: Map<string, { size: number; offsets: number[] }>;
}

/** The alternatives of a clause, parted by what it takes to decide them. */
interface ClauseTests {
  onSummary: ((summary: Summary) => boolean)[];
  onValues: ValueTest[];
}

const SLICE_MS = 12;
/** With no more executions than this to look at, reading each is quicker than scanning their files. */
const FEW = 50;

const asksForReruns = (term: Term): boolean =>
  term.kind === 'field' && term.field === 'is' && term.text === 'rerun' && !term.isNegated;

function testsOf(clause: Clause, context: SummaryContext): ClauseTests {
  const tests: ClauseTests = { onSummary: [], onValues: [] };
  for (const term of clause) {
    if (isOnValues(term)) {
      const inSummary =
        term.kind === 'text' && !term.isOfCall ? summaryTextFinder(searchForm(term.text), context) : undefined;
      tests.onValues.push({ term, inSummary, prefilter: prefilterFor(term), scans: new Map() });
    } else {
      const test = summaryTest(term, context);
      tests.onSummary.push(term.isNegated ? (summary) => !test(summary) : test);
    }
  }
  return tests;
}

/** Takes offsets in rising order. */
function hasOffsetWithin(offsets: number[], start: number, end: number): boolean {
  let low = 0;
  let high = offsets.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if ((offsets[middle] ?? Infinity) < start) low = middle + 1;
    else high = middle;
  }
  return (offsets[low] ?? Infinity) < end;
}

/** Without an entry, nothing was scanned, and so nothing is ruled out. */
function mayHold(entry: Entry | undefined, { prefilter, scans }: ValueTest): boolean {
  if (!entry || !prefilter) return true;
  if (entry.lines && prefilter(Buffer.from(entry.lines.join('\n'))).length) return true;
  return entry.extents.some(({ segment, offset, length }) => {
    const scan = scans.get(segment);
    // It may have been saved after its segment was scanned.
    return !scan || offset + length > scan.size || hasOffsetWithin(scan.offsets, offset, offset + length);
  });
}

/** One query. Fields are tested in memory, and values are read from disk only where they could match. */
export class Search {
  private readonly store: ExecutionStore;
  private readonly clauses: Clause[];
  private readonly summaryClauses: ClauseTests[];
  private readonly valueClauses: ClauseTests[];
  private readonly scannedSegments = new Set<string>();

  /** Throws a `QueryError`. */
  constructor(
    private readonly traces: Traces,
    query: string,
  ) {
    this.store = traces.store;
    this.clauses = parseQuery(query);
    const wantsReruns = this.clauses.flat().some(asksForReruns);
    const context: SummaryContext = {
      pinned: this.store.pinned,
      answersToCallerId: (summary) => wantsReruns || !this.store.isInRerun(summary),
    };
    const tests = this.clauses.map((clause) => testsOf(clause, context));
    this.summaryClauses = tests.filter(({ onValues }) => !onValues.length);
    this.valueClauses = tests.filter(({ onValues }) => onValues.length);
  }

  get readsValues(): boolean {
    return this.valueClauses.length > 0;
  }

  /** Whether an execution meets the clauses that need none of its values. */
  fits(summary: Summary): boolean {
    return this.summaryClauses.every(({ onSummary }) => onSummary.some((test) => test(summary)));
  }

  async run({ limit = Infinity, signal, among = () => true, onProgress }: SearchOptions = {}): Promise<SearchOutcome> {
    const candidates = this.store.where((summary) => among(summary) && this.fits(summary)).reverse();
    const filtered = this.valueClauses.flatMap(({ onValues }) => onValues).filter(({ prefilter }) => prefilter);
    const isScanned = candidates.length > FEW && filtered.length > 0;
    const reader = new SegmentReader(this.traces);
    const hits: Hit[] = [];
    let reported = 0;
    let sliceEnd = performance.now() + SLICE_MS;
    let looked = 0;
    for (const summary of candidates) {
      const index = looked++;
      const entry = isScanned ? this.store.entry(summary.id) : undefined;
      for (const { segment } of entry?.extents ?? []) {
        if (this.scannedSegments.has(segment)) continue;
        this.scan(segment, await reader.read(segment), filtered);
        sliceEnd = 0;
      }
      const matches = this.matchesIn(summary, entry);
      if (matches && hits.length === limit) return this.outcome(hits, true);
      if (matches) hits.push({ brief: briefOf(summary), matches });
      if ((matches ?? (index % 16 === 0 || !sliceEnd)) && performance.now() > sliceEnd) {
        onProgress?.(hits.slice(reported), index / candidates.length);
        reported = hits.length;
        await nextTurn();
        if (signal?.aborted) break;
        sliceEnd = performance.now() + SLICE_MS;
      }
    }
    return this.outcome(hits, false);
  }

  private outcome(hits: Hit[], isCapped: boolean): SearchOutcome {
    const { store, clauses } = this;
    return {
      hits,
      isCapped,
      // Worked out on demand, since a standing search runs often and shows none.
      get hints(): string[] {
        return [...spellingHints(clauses), ...(hits.length ? [] : missHints(store, clauses))];
      },
    };
  }

  private scan(segment: string, bytes: Buffer | undefined, tests: ValueTest[]): void {
    this.scannedSegments.add(segment);
    for (const { prefilter, scans } of tests)
      if (bytes && prefilter) scans.set(segment, { size: bytes.length, offsets: prefilter(bytes) });
  }

  /** Where an execution meets the clauses on values, or nothing if it fails one. */
  private matchesIn(summary: Summary, entry: Entry | undefined): Match[] | undefined {
    // Whatever can be ruled out is, before any event is parsed.
    const verdicts: (Match | true | ValueTest[])[] = [];
    for (const clause of this.valueClauses) {
      const verdict = this.withoutParsing(clause, summary, entry);
      if (!verdict) return undefined;
      verdicts.push(verdict);
    }
    const matches: Match[] = [];
    for (const early of verdicts) {
      const verdict = Array.isArray(early) ? this.byParsing(early, summary) : early;
      if (!verdict) return undefined;
      if (verdict !== true) matches.push(verdict);
    }
    return matches;
  }

  /** Whether a clause holds, and where, or else the tests that are still open. */
  private withoutParsing(
    { onSummary, onValues }: ClauseTests,
    summary: Summary,
    entry: Entry | undefined,
  ): Match | boolean | ValueTest[] {
    for (const test of onSummary) if (test(summary)) return true;
    let open: ValueTest[] | undefined;
    for (const test of onValues) {
      const match = test.inSummary?.(summary);
      if (match && !test.term.isNegated) return match;
      if (match) continue;
      if (mayHold(entry, test)) (open ??= []).push(test);
      else if (test.term.isNegated) return true;
    }
    return open ?? false;
  }

  private byParsing(tests: ValueTest[], summary: Summary): Match | boolean {
    const execution = this.store.execution(summary.id);
    for (const { term } of tests) {
      const match = execution && matchValues(execution, term);
      if (term.isNegated ? !match : match) return match ?? true;
    }
    return false;
  }
}
