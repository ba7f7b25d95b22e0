// A segment's index: one line for each stretch of its events, from which summaries come back without reading any value.
import * as v from 'valibot';
import type { ProcessInfo } from '../../../observer/src/protocol/transport.js';
import { check, PROCESS_SCHEMA } from '../connections/messages.js';
import type { Entry, Extent } from '../executions/store.js';
import { sharedPath, type Summary } from '../executions/summary.js';

const INDEX_VERSION = 1;
export const INDEX_HEADER = `${JSON.stringify({ format: 'prose-history-index', version: INDEX_VERSION })}\n`;

/** A running execution gets a row every time that it is saved, so a very long one leaves its steps for the last. */
const MOST_RUNNING_STEPS = 200;

const number = v.pipe(v.number(), v.finite());
const size = v.pipe(v.number(), v.safeInteger(), v.minValue(0));
const text = v.optional(v.string());
const ROW = v.object({
  id: v.string(),
  offset: size,
  length: size,
  seq: size,
  continues: v.optional(v.boolean()),
  flow: v.string(),
  instance: v.string(),
  path: size,
  steps: v.custom<number[]>((steps) => Array.isArray(steps) && steps.every(Number.isFinite)),
  status: v.picklist(['running', 'completed', 'failed', 'exited', 'waiting', 'cancelled', 'interrupted']),
  startedAt: v.pipe(number, v.minValue(0), v.maxValue(8e15)),
  duration: number,
  retries: size,
  callerId: text,
  runId: text,
  parentId: text,
  rerunOf: text,
  file: text,
  fromStore: v.optional(v.boolean()),
  failure: v.optional(v.object({ step: text, name: v.string(), message: v.string() })),
});
const PATH = v.object({ path: size, names: v.array(v.string()) });

export class NewerIndex extends Error {}

/** Processes and lists of step names are written once a segment, and rows refer to them. */
export class RowWriter {
  private readonly instances = new Set<string>();
  private readonly paths = new Map<readonly string[], number>();

  lines({ summary, seq, extents }: Entry, { offset, length }: Extent): string {
    const { process, stepNames, stepData, ...rest } = summary;
    const isBrief = summary.status === 'running' && stepNames.length > MOST_RUNNING_STEPS;
    const names = isBrief ? sharedPath([]) : stepNames;
    const lines: object[] = [];
    if (!this.instances.has(process.instance)) lines.push({ process });
    if (!this.paths.has(names)) lines.push({ path: this.paths.size, names });
    this.instances.add(process.instance);
    const path = this.paths.get(names) ?? this.paths.set(names, this.paths.size).get(names)!;
    const row: v.InferOutput<typeof ROW> = {
      ...rest,
      offset,
      length,
      seq,
      continues: extents.length > 0 || undefined,
      instance: process.instance,
      path,
      steps: isBrief ? [] : stepData,
    };
    return [...lines, row].map((line) => `${JSON.stringify(line)}\n`).join('');
  }
}

export type Row = Omit<Entry, 'lines' | 'isCutOff'> & { continues?: boolean };

export class RowReader {
  private readonly processes = new Map<string, ProcessInfo>();
  private readonly paths = new Map<number, readonly string[]>();
  private readonly texts = new Map<string, string>();

  constructor(private readonly segment: string) {}

  /** Throws if the line is damaged. */
  read(line: string): Row | undefined {
    const parsed = JSON.parse(line) as { version?: unknown; process?: unknown; names?: unknown };
    if (parsed.version !== undefined) {
      if (parsed.version !== INDEX_VERSION) throw new NewerIndex();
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
    // If the line that a row refers to is damaged, the row loses only what that line held.
    const process = this.processes.get(row.instance) ?? {
      instance: row.instance,
      pid: 0,
      host: '',
      name: 'unknown',
      cwd: '',
      command: '',
    };
    // Every summary gets the same fields in the same order, which keeps a scan of them quick.
    const summary: Summary = {
      id: row.id,
      flow: this.shared(row.flow),
      process,
      status: row.status,
      startedAt: row.startedAt,
      duration: row.duration,
      callerId: row.callerId,
      runId: row.runId,
      parentId: row.parentId,
      rerunOf: row.rerunOf,
      file: row.file && this.shared(row.file),
      fromStore: row.fromStore,
      retries: row.retries,
      failure: row.failure,
      stepNames: this.paths.get(row.path) ?? sharedPath([]),
      stepData: row.steps,
    };
    return { summary, seq, continues, extents: [{ segment: this.segment, offset, length }] };
  }

  private shared(value: string): string {
    return this.texts.get(value) ?? this.texts.set(value, value).get(value)!;
  }
}
