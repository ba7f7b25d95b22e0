import * as v from 'valibot';
import type { ExecutionEvent, ProcessInfo } from '../../../observer/src/protocol/events.js';
import { quietly } from '../../../observer/src/shared/quietly.js';
import { ClassicTranslator } from '../connections/classic-events.js';
import { check, checkEvent, PROCESS_SCHEMA } from '../connections/messages.js';
import type { ExecutionStore } from '../executions/store.js';
import { messageOf } from '../support/signal.js';
import { encodingOf } from '../support/text.js';
import { TRACE_VERSION } from './format.js';
import type { TraceSource } from './sources.js';

export const LARGEST_FILE = 2 ** 30;
/** Also the most that a record of the original console may measure, since it is one JSON text. */
const LONGEST_LINE = 64e6;
const MOST_PROBLEMS = 5;
const HEADER_START = '{"type":"header","format":"prose-trace"';
const RECORD = v.object({ correlationId: v.string(), events: v.array(v.unknown()) });

export interface TraceReading {
  /** The executions that it holds. */
  ids: string[];
  /** Lines that were skipped, each with its number and the cause. */
  problems: string[];
  /** A line was cut short, as when its writer was killed. */
  isCutOff: boolean;
}

/** What can be no trace file at all. */
class Unreadable extends Error {}

class TraceParser {
  readonly reading: TraceReading = { ids: [], problems: [], isCutOff: false };
  private process: ProcessInfo;
  private readonly started = new Set<string>();
  private hasHeader = false;
  /** The text so far of a file that does not start with a header, and may be a record. */
  private document: string[] | undefined;
  private documentSize = 0;
  private lineNumber = 0;
  private skipped = 0;
  /** A line that is not JSON is a fault only if more of the same file follows it. */
  private unfinished: number | undefined;

  constructor(
    private readonly store: ExecutionStore,
    private readonly name: string,
  ) {
    this.process = { instance: 'file', pid: 0, host: '', name, cwd: '', command: '' };
  }

  line(raw: string): void {
    this.lineNumber++;
    // Trimming takes a byte order mark off too.
    const text = raw.trim();
    if (this.document) return this.collect(text);
    // A file that was joined to one without a last newline starts in the middle of a line.
    const joint = text.length > HEADER_START.length ? text.lastIndexOf(HEADER_START) : 0;
    const isJoined = joint > 0 && quietly(() => JSON.parse(text) as unknown) === undefined;
    for (const part of isJoined ? [text.slice(0, joint).trim(), text.slice(joint)] : [text]) if (part) this.parse(part);
  }

  end(): TraceReading {
    if (this.document) this.readRecords(this.document.join('\n'));
    else if (!this.hasHeader)
      throw new Unreadable(
        `${this.name} is empty. Export a trace from the console, or record one with prose-console run --record.`,
      );
    this.reading.isCutOff ||= this.unfinished !== undefined;
    if (this.skipped > MOST_PROBLEMS)
      this.reading.problems.push(`${this.skipped - MOST_PROBLEMS} more lines were skipped.`);
    return this.reading;
  }

  private parse(text: string): void {
    const message = quietly(
      () => JSON.parse(text) as { type?: unknown; format?: unknown; version?: unknown; process?: unknown } | null,
    );
    const isHeader = message?.type === 'header' && message.format === 'prose-trace';
    if (this.unfinished !== undefined && !isHeader) this.skip('it is not JSON', this.unfinished);
    this.reading.isCutOff ||= this.unfinished !== undefined && isHeader;
    this.unfinished = undefined;
    if (isHeader) {
      if (message.version !== TRACE_VERSION)
        throw this.refusal(
          `its format is version ${String(message.version)}, and this console reads version ${TRACE_VERSION}. Update Prose Console.`,
        );
      this.hasHeader = true;
    } else if (!this.hasHeader) {
      if (!/^[[{]/.test(text) || message?.type !== undefined) throw this.notATrace(this.lineNumber);
      this.document = Array<string>(this.lineNumber - 1).fill('');
      this.collect(text);
    } else if (message === undefined) {
      if (text.startsWith('{')) this.unfinished = this.lineNumber;
      else this.skip('it is not JSON');
    } else {
      try {
        if (message?.type === 'process') this.process = check(PROCESS_SCHEMA, message.process);
        else this.add(checkEvent(message), text);
      } catch (error) {
        this.skip(messageOf(error));
      }
    }
  }

  private add(event: ExecutionEvent | undefined, line: string): void {
    if (!event) return;
    if (event.type === 'flow.start' && !this.started.has(event.id)) this.reading.ids.push(event.id);
    if (event.type === 'flow.start') this.started.add(event.id);
    if (!this.started.has(event.id)) throw new Error('its execution has no flow.start before it');
    this.store.add(this.process, event, line);
  }

  private collect(text: string): void {
    this.document!.push(text);
    if ((this.documentSize += text.length) > LONGEST_LINE) throw this.notATrace(1);
  }

  /** One record, an array of them, or one a line. */
  private readRecords(text: string): void {
    let records: unknown[];
    try {
      records = [
        quietly(() =>
          text
            .split('\n')
            .filter(Boolean)
            .map((line) => JSON.parse(line) as unknown),
        ) ?? JSON.parse(text),
      ].flat(2);
    } catch (error) {
      const position = Number(/position (\d+)/.exec(messageOf(error))?.[1] ?? text.length);
      this.lineNumber = text.slice(0, position).split('\n').length;
      throw this.refusal(
        `it has no trace file header, and is not valid JSON either (${messageOf(error).slice(0, 80)}). Save or export it again.`,
      );
    }
    const firstLine = this.document!.findIndex(Boolean) + 1;
    for (const record of records) {
      if (!v.is(RECORD, record)) throw this.notATrace(firstLine);
      const translator = new ClassicTranslator();
      record.events.forEach((classic, index) => {
        try {
          for (const event of translator.translate(classic)) this.add(event, JSON.stringify(event));
        } catch (error) {
          this.skip(`event ${index + 1} of the record has ${messageOf(error)}`, firstLine);
        }
      });
    }
  }

  private skip(cause: string, line: number = this.lineNumber): void {
    if (++this.skipped <= MOST_PROBLEMS)
      this.reading.problems.push(`${this.name}, line ${line} was skipped: ${cause}.`);
  }

  refusal(cause: string): Error {
    return new Unreadable(`${this.name}, line ${this.lineNumber}: ${cause}`);
  }

  private notATrace(line: number): Error {
    this.lineNumber = line;
    return this.refusal(
      "this is neither a trace file's header nor a record from /api/executions/:id. Export a trace from the console, or record one with prose-console run --record.",
    );
  }
}

/** Reads a trace file, or a record of the original console, into a store. Rejects with a message for the user. */
export async function readTrace(
  source: TraceSource,
  store: ExecutionStore,
  onProgress?: (share: number) => void,
): Promise<TraceReading> {
  const { size = 0, chunks } = await source.open();
  const parser = new TraceParser(store, source.name);
  let decoder: TextDecoder | undefined;
  let [rest, read] = ['', 0];
  for await (const chunk of chunks) {
    if (Math.max(size, (read += chunk.length)) > LARGEST_FILE)
      throw new Error(
        `${source.name} is over 1 GB. Split it at any "process" line, and give each part the first line.`,
      );
    const text = (decoder ??= new TextDecoder(encodingOf(chunk))).decode(chunk, { stream: true });
    // A carriage return that ends a chunk may be half of a pair, so it waits for the next.
    const lines = /[\r\n]/.test(text) ? (rest + text).split(/\r*\n|\r(?!\r*$)/) : [rest + text];
    rest = lines.pop()!;
    for (const line of lines) parser.line(line);
    if (rest.length > LONGEST_LINE)
      throw parser.refusal(
        'the line after this is over 64 MB, which no event is. The file is damaged, or is not a trace.',
      );
    onProgress?.(read / Math.max(size, read));
  }
  parser.line(rest);
  return parser.end();
}
