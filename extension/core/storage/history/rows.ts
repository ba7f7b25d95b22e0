// A segment's index: one line for each stretch of its events, from which summaries come back without reading any value.
import * as v from 'valibot';
import type { ProcessInfo } from '../../../../observer/src/protocol/transport.js';
import { quietly } from '../../../../observer/src/shared/quietly.js';
import { check, PROCESS_SCHEMA } from '../../model/schemas.js';
import { sharedPath, type Summary } from '../../model/summary.js';
import { WARNING_KINDS } from '../../model/warning-kinds.js';
import { getOrAdd } from '../../support/maps.js';
import type { Extent, SavedEntry } from '../entry.js';
import { HEADER, processLine } from '../files/format.js';
import { SPOOL_DAYS } from '../losses.js';

const INDEX_VERSION = 1;
export const INDEX_HEADER = `${JSON.stringify({ format: 'prose-history-index', version: INDEX_VERSION })}\n`;

/** A running execution gets a row every time that it is saved, so a very long one leaves its steps for the last. */
const MOST_RUNNING_STEPS = 200;

const number = v.pipe(v.number(), v.finite());
const size = v.pipe(v.number(), v.safeInteger(), v.minValue(0));
const text = v.optional(v.string());
const numbers = v.custom<number[]>((list) => Array.isArray(list) && list.every(Number.isFinite));
const ROW = v.object({
  id: v.string(),
  offset: size,
  length: size,
  seq: size,
  continues: v.optional(v.boolean()),
  flow: v.string(),
  instance: v.string(),
  path: size,
  steps: numbers,
  branchData: v.optional(numbers),
  inputHash: v.optional(size),
  status: v.picklist(['running', 'completed', 'failed', 'exited', 'waiting', 'cancelled', 'interrupted']),
  startedAt: v.pipe(number, v.minValue(0), v.maxValue(8e15)),
  ranAt: v.optional(number),
  duration: number,
  retries: size,
  callerId: text,
  runId: text,
  parentId: text,
  rerunOf: text,
  file: text,
  fromStore: v.optional(v.boolean()),
  // A later version may know more kinds.
  warnings: v.fallback(v.optional(v.array(v.object({ kind: v.picklist(WARNING_KINDS), step: text }))), undefined),
  test: v.optional(v.object({ name: text, file: text, passed: v.optional(v.boolean()) })),
  failure: v.optional(
    v.object({ step: text, name: v.string(), message: v.string(), isRejection: v.optional(v.boolean()) }),
  ),
});
const COVERED = v.object({ covered: size });
const PATH = v.object({ path: size, names: v.array(v.string()) });

export class NewerIndex extends Error {}

export type Row = SavedEntry & { continues?: boolean };

/** When a segment was begun, by the console's clock. */
export const timeOfSegment = (segment: string): number => parseInt(segment, 10) || 0;

const LONGEST_BEFORE_SEGMENT_MS = SPOOL_DAYS * 24 * 3600_000;
/** For a history that comes from a machine whose clock is ahead of this one's. */
const BELIEVED_AFTER_SEGMENT_MS = 3600_000;

/** Stands in for `ranAt` where that was not saved: a start that is in the future, or long before its segment, was not true. */
export function boundedBy(segmentTime: number, startedAt: number): number {
  const earliest = segmentTime - LONGEST_BEFORE_SEGMENT_MS;
  const latest = Math.max(segmentTime + BELIEVED_AFTER_SEGMENT_MS, Date.now());
  return startedAt >= earliest && startedAt <= latest ? startedAt : segmentTime;
}

/** Says that the segment needs no more rows up to `offset`. It has the version, by which older readers take it for a header. */
export const coveredLine = (offset: number): string =>
  `${JSON.stringify({ version: INDEX_VERSION, covered: offset })}\n`;

/** The processes that an index names, found without parsing its rows. */
export const processesIn = (index: string): ProcessInfo[] =>
  [...index.matchAll(/\n\{"process":([^\n]*)\}(?=\n)/g)].flatMap(
    ([, json = '']) => quietly(() => check(PROCESS_SCHEMA, JSON.parse(json))) ?? [],
  );

/** In a segment, the rows' events follow each other, with a process line wherever the process changes. */
class Coverage {
  /** How much of the segment is accounted for. */
  bytes = HEADER.length;
  /** Not set where a covered line has just said how far the segment is accounted for. */
  private instance: string | undefined = '';

  skipTo(offset: number): void {
    this.bytes = offset;
    this.instance = undefined;
  }

  /** Says whether these events start where the last ones left off. */
  add(process: ProcessInfo, { offset, length }: Pick<Extent, 'offset' | 'length'>): boolean {
    const hasProcessLine = this.instance !== undefined && this.instance !== process.instance;
    const expected = this.bytes + (hasProcessLine ? Buffer.byteLength(processLine(process)) : 0);
    this.bytes = offset + length;
    this.instance = process.instance;
    return offset === expected;
  }
}

/** Processes and lists of step names are written once a segment, and rows refer to them. */
export class RowWriter {
  private readonly instances = new Set<string>();
  private readonly paths = new Map<readonly string[], number>();
  private readonly coverage = new Coverage();

  lines(
    { summary, seq, continues }: Pick<Row, 'summary' | 'seq' | 'continues'>,
    { offset, length }: Pick<Extent, 'offset' | 'length'>,
  ): string {
    const { process, stepNames, stepData, heeded: _heeded, ...rest } = summary;
    const isBrief = summary.status === 'running' && stepNames.length > MOST_RUNNING_STEPS;
    const names = isBrief ? sharedPath([]) : stepNames;
    const lines: object[] = [];
    if (!this.instances.has(process.instance)) lines.push({ process });
    if (!this.paths.has(names)) lines.push({ path: this.paths.size, names });
    this.instances.add(process.instance);
    const row: v.InferOutput<typeof ROW> = {
      ...rest,
      offset,
      length,
      seq,
      continues: continues || undefined,
      instance: process.instance,
      path: getOrAdd(this.paths, names, () => this.paths.size),
      steps: isBrief ? [] : stepData,
    };
    const skipped = this.coverage.add(process, row) ? '' : coveredLine(offset);
    return skipped + [...lines, row].map((line) => `${JSON.stringify(line)}\n`).join('');
  }
}

export class RowReader {
  private readonly processes = new Map<string, ProcessInfo>();
  private readonly paths = new Map<number, readonly string[]>();
  private readonly texts = new Map<string, string>();
  private readonly coverage = new Coverage();
  private readonly time: number;

  constructor(private readonly segment: string) {
    this.time = timeOfSegment(segment);
  }

  /** How many bytes of the segment the lines so far account for. */
  get covered(): number {
    return this.coverage.bytes;
  }

  /** Throws if the line is damaged, or shows that an earlier one is missing. */
  read(line: string): Row | undefined {
    const parsed = JSON.parse(line) as { version?: unknown; covered?: unknown; process?: unknown; names?: unknown };
    if (parsed.version !== undefined) {
      if (parsed.version !== INDEX_VERSION) throw new NewerIndex();
      if (parsed.covered !== undefined) this.coverage.skipTo(check(COVERED, parsed).covered);
    } else if (parsed.process) {
      const process = check(PROCESS_SCHEMA, parsed.process);
      this.processes.set(process.instance, process);
    } else if (parsed.names) {
      const { path, names } = check(PATH, parsed);
      this.paths.set(path, sharedPath(names));
    } else {
      return this.row(check(ROW, parsed));
    }
    return undefined;
  }

  private row(row: v.InferOutput<typeof ROW>): Row {
    const { offset, length, seq, continues } = row;
    const process = this.processes.get(row.instance);
    const stepNames = this.paths.get(row.path);
    if (!process || !stepNames || !this.coverage.add(process, row)) throw new Error('A line is missing.');
    // Every summary gets the same fields in the same order, which keeps a scan of them quick.
    const summary: Summary = {
      id: row.id,
      flow: this.shared(row.flow),
      process,
      status: row.status,
      startedAt: row.startedAt,
      ranAt: row.ranAt ?? boundedBy(this.time, row.startedAt),
      duration: row.duration,
      callerId: row.callerId,
      runId: row.runId,
      parentId: row.parentId,
      rerunOf: row.rerunOf,
      file: row.file && this.shared(row.file),
      fromStore: row.fromStore,
      retries: row.retries,
      inputHash: row.inputHash,
      failure: row.failure,
      stepNames: stepNames,
      stepData: row.steps,
      branchData: row.branchData,
      warnings: row.warnings,
      heeded: undefined,
      test: row.test,
    };
    return { summary, arrivedAt: this.time, seq, continues, extents: [{ segment: this.segment, offset, length }] };
  }

  private shared(value: string): string {
    return getOrAdd(this.texts, value, () => value);
  }
}
