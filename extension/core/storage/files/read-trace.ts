import { plural } from '../../../../observer/src/protocol/display.js';
import type { FlowStart } from '../../../../observer/src/protocol/events.js';
import type { ProcessInfo } from '../../../../observer/src/protocol/transport.js';
import { quietly } from '../../../../observer/src/shared/quietly.js';
import { check, checkEvent, PROCESS_SCHEMA } from '../../model/schemas.js';
import { messageOf } from '../../support/log.js';
import { getOrAdd } from '../../support/maps.js';
import { encodingOf } from '../../support/text.js';
import { ProcessClock } from '../clock.js';
import { lossNotice } from '../losses.js';
import type { ExecutionStore } from '../store.js';
import { FenceFilter } from './fences.js';
import { LOSS_LINE, TRACE_VERSION } from './format.js';
import { LineSplitter } from './lines.js';
import type { TraceSource } from './sources.js';

export const LARGEST_FILE = 2 ** 30;
/** Also the most that a file in another format may measure, since it is read whole. */
const LONGEST_LINE = 200e6;
const TOO_LONG =
  'over 200 MB of JSON cannot be read at once. Split the file between two lines, or export fewer traces.';
const MOST_PROBLEMS = 5;
/** How far into a file that starts with other text a fenced trace is looked for. */
const MOST_LINES_BEFORE_FENCE = 1000;
const HEADER_START = '{"type":"header","format":"prose-trace"';

/** Where what is read goes. */
export interface DocumentSink {
  /** Throws if the event is malformed. */
  add(event: unknown, process?: ProcessInfo): void;
  /** Takes a line of a trace file that came in another layout, as in an array. Gives false before such a file's header. */
  addLine(message: unknown, line: number): boolean;
  skip(cause: string, line: number): void;
  noteCutOff(): void;
  remark(text: string): void;
  /** The error for a file that cannot be read at all. */
  refusal(cause: string, line: number): Error;
}

export const NOT_A_TRACE =
  "this is neither a trace file's header, a record from /api/executions/:id, OTLP JSON nor Jaeger's JSON. Export a trace from the console, or record one with prose-console run --record.";

export interface TraceReading {
  /** The executions that it holds. */
  ids: string[];
  /** Lines that were skipped, each with its number and the cause. */
  problems: string[];
  remarks: string[];
  /** A line was cut short, as when its writer was killed. */
  isCutOff: boolean;
}

export interface ReadOptions {
  onProgress?: (share: number) => void;
  /** Reads a file that is in another format. Without this, such a file is refused. */
  readDocuments?: (lines: string[], sink: DocumentSink) => void;
}

type Line = { type?: unknown; format?: unknown; version?: unknown; process?: unknown } | null | undefined;

const isHeaderLine = (message: Line): boolean => message?.type === 'header' && message.format === 'prose-trace';

class TraceParser {
  readonly reading: TraceReading = { ids: [], problems: [], remarks: [], isCutOff: false };
  private process: ProcessInfo;
  private readonly started = new Set<string>();
  /** For each process, its clock and the sequence number of its latest start. */
  private readonly starts = new Map<string, { clock: ProcessClock; seq: number }>();
  private readonly fences = new FenceFilter();
  private hasHeader = false;
  /** The text so far of a file that does not start with a header, and may be in another format. */
  private document: string[] | undefined;
  private documentSize = 0;
  private lineNumber = 0;
  private skipped = 0;
  /** A line that is not JSON is a fault only if more of the same file follows it. */
  private unfinished: number | undefined;

  constructor(
    private readonly store: ExecutionStore,
    private readonly name: string,
    private readonly readOthers: ReadOptions['readDocuments'],
  ) {
    this.process = { instance: 'file', pid: 0, host: '', name, cwd: '', command: '' };
  }

  line(raw: string): void {
    this.lineNumber++;
    // Trimming takes a byte order mark off too.
    const text = this.fences.filter(raw.trim(), this.lineNumber);
    if (this.lineNumber > MOST_LINES_BEFORE_FENCE) this.refuseOtherText();
    if (this.document) return this.collect(this.document, text);
    // A file that was joined to one without a last newline starts in the middle of a line.
    const joint = text.length > HEADER_START.length ? text.lastIndexOf(HEADER_START) : 0;
    const isJoined = joint > 0 && !text.startsWith('[') && quietly(() => JSON.parse(text) as unknown) === undefined;
    for (const part of isJoined ? [text.slice(0, joint).trim(), text.slice(joint)] : [text]) if (part) this.parse(part);
  }

  end(): TraceReading {
    this.refuseOtherText();
    if (this.document) this.readDocuments(this.document);
    else if (!this.hasHeader)
      throw new Error(
        `${this.name} is empty. Export a trace from the console, or record one with prose-console run --record.`,
      );
    this.reading.isCutOff ||= this.unfinished !== undefined;
    if (this.skipped > MOST_PROBLEMS)
      this.reading.problems.push(
        `${plural(this.skipped - MOST_PROBLEMS, 'more line was', 'more lines were')} skipped.`,
      );
    return this.reading;
  }

  private refuseOtherText(): void {
    const { firstStrayLine } = this.fences;
    if (firstStrayLine !== undefined) throw this.refusal(NOT_A_TRACE, firstStrayLine);
  }

  private parse(text: string): void {
    const message = quietly(() => JSON.parse(text) as Line);
    const isHeader = isHeaderLine(message);
    if (this.unfinished !== undefined && !isHeader) this.skip('it is not JSON', this.unfinished);
    this.reading.isCutOff ||= this.unfinished !== undefined && isHeader;
    this.unfinished = undefined;
    if (!isHeader && !this.hasHeader) {
      if (!/^[[{]/.test(text) || message?.type !== undefined) throw this.refusal(NOT_A_TRACE);
      this.document = Array<string>(this.lineNumber - 1).fill('');
      this.collect(this.document, text);
    } else if (message !== undefined) {
      this.take(message, text, this.lineNumber);
    } else if (text.startsWith('{')) {
      this.unfinished = this.lineNumber;
    } else {
      this.skip('it is not JSON');
    }
  }

  private take(message: Line, text: string, line: number): void {
    if (isHeaderLine(message)) {
      if (Number(message?.version) !== TRACE_VERSION)
        throw this.refusal(
          `its format is version ${String(message?.version)}, and this console reads version ${TRACE_VERSION}. Update Prose Console.`,
          line,
        );
      this.hasHeader = true;
      return;
    }
    try {
      if (message?.type === 'process') this.process = check(PROCESS_SCHEMA, message.process);
      else if (message?.type === 'loss') this.noteLoss(message);
      else this.add(message, text);
    } catch (error) {
      this.skip(messageOf(error), line);
    }
  }

  private noteLoss(line: unknown): void {
    const { title, detail } = lossNotice(check(LOSS_LINE, line));
    this.reading.remarks.push(`${title} while ${this.name} was recorded. ${detail}`);
  }

  /** An export need not list executions in the order that they started, so only those with rising numbers are compared. */
  private ranAt({ ts, seq = 0 }: FlowStart & { seq?: number }): number {
    const latest = getOrAdd(this.starts, this.process.instance, () => ({ clock: new ProcessClock(), seq: 0 }));
    if (seq <= latest.seq) return ts;
    latest.seq = seq;
    return latest.clock.placeAfterPrevious(ts);
  }

  private add(message: unknown, line: string): void {
    const event = checkEvent(message);
    if (!event) return;
    if (event.type === 'flow.start' && !this.started.has(event.id)) this.reading.ids.push(event.id);
    if (event.type === 'flow.start') this.started.add(event.id);
    if (!this.started.has(event.id)) throw new Error('its execution has no flow.start before it');
    const ranAt = event.type === 'flow.start' ? this.ranAt(event) : undefined;
    this.store.add(this.process, event, event === message ? line : JSON.stringify(event), { ranAt });
  }

  private collect(document: string[], text: string): void {
    document.push(text);
    if ((this.documentSize += text.length) > LONGEST_LINE) throw this.refusal(TOO_LONG);
  }

  private readDocuments(lines: string[]): void {
    if (!this.readOthers) throw this.refusal(NOT_A_TRACE);
    const fileProcess = this.process;
    this.readOthers(lines, {
      add: (event, process = fileProcess) => {
        this.process = process;
        this.add(event, JSON.stringify(event));
      },
      addLine: (message, line) => {
        if (!this.hasHeader && !isHeaderLine(message as Line)) return false;
        this.take(message as Line, JSON.stringify(message), line);
        return true;
      },
      skip: (cause, line) => this.skip(cause, line),
      noteCutOff: () => (this.reading.isCutOff = true),
      remark: (text) => this.reading.remarks.push(text),
      refusal: (cause, line) => this.refusal(cause, line),
    });
  }

  private skip(cause: string, line: number = this.lineNumber): void {
    if (++this.skipped <= MOST_PROBLEMS)
      this.reading.problems.push(`${this.name}, line ${line} was skipped: ${cause}.`);
  }

  refusal(cause: string, line: number = this.lineNumber): Error {
    return new Error(`${this.name}, line ${line}: ${cause}`);
  }
}

/** Reads a trace file, a record of the original console, or spans into a store. Rejects with a message for the user. */
export async function readTrace(
  source: TraceSource,
  store: ExecutionStore,
  { onProgress, readDocuments }: ReadOptions = {},
): Promise<TraceReading> {
  const { size = 0, chunks } = await source.open();
  const parser = new TraceParser(store, source.name, readDocuments);
  let decoder: TextDecoder | undefined;
  const lines = new LineSplitter((line) => parser.line(line));
  let read = 0;
  for await (const chunk of chunks) {
    if (Math.max(size, (read += chunk.length)) > LARGEST_FILE)
      throw new Error(
        `${source.name} is over 1 GB. Split it at any "process" line, and give each part the first line.`,
      );
    decoder ??= new TextDecoder(encodingOf(chunk));
    lines.write(decoder.decode(chunk, { stream: true }));
    if (lines.rest.length > LONGEST_LINE) throw parser.refusal(TOO_LONG);
    onProgress?.(read / Math.max(size, read));
  }
  lines.end();
  return parser.end();
}
