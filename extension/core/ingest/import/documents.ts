// Files that are JSON texts and not our own lines: records of the original console, OTLP and Jaeger's traces, and our
// lines once a tool such as jq has indented them or made an array of them.
import * as v from 'valibot';
import { plural } from '../../../../observer/src/protocol/display.js';
import { quietly } from '../../../../observer/src/shared/quietly.js';
import { NOT_A_TRACE, type DocumentSink } from '../../storage/files/read-trace.js';
import { messageOf } from '../../support/log.js';
import { ClassicTranslator } from '../connections/classic-events.js';
import { spansIn, type ForeignSpan } from './read-spans.js';
import { SpanForest } from './span-events.js';

const RECORD = v.object({ correlationId: v.string(), events: v.array(v.unknown()) });

const parsed = (text: string): [unknown] | undefined => quietly(() => [JSON.parse(text) as unknown]);

/** One text a line, or else each over many lines, the next starting after the line that closes it. */
function* textsIn(lines: string[]): Generator<[text: string, line: number]> {
  const isOneALine =
    /[\]}]$/.test(lines.find(Boolean) ?? '') &&
    lines.slice(0, 50).some((line) => /^[[{].{20}/.test(line) && parsed(line));
  let [start, depth] = [-1, 0];
  for (const [index, line] of lines.entries()) {
    if (!line) continue;
    if (start < 0) start = index;
    if (!isOneALine)
      for (const [token] of line.matchAll(/"[^"\\]*(?:\\.[^"\\]*)*"|[[\]{}]/g))
        depth += token.length > 1 ? 0 : '[{'.includes(token) ? 1 : -1;
    if (depth > 0) continue;
    yield [lines.slice(start, index + 1).join('\n'), start + 1];
    [start, depth] = [-1, 0];
  }
  if (start >= 0) yield [lines.slice(start).join('\n'), start + 1];
}

export function readDocuments(lines: string[], sink: DocumentSink): void {
  const texts = [...textsIn(lines)];
  const spans: ForeignSpan[][] = [];
  let hasRead = false;
  const fail = (cause: string, line: number): void => {
    if (!hasRead) throw sink.refusal(cause, line);
    sink.skip(cause.replace(/\. [A-Z].*/, ''), line);
  };
  for (const [index, [text, line]] of texts.entries()) {
    let content: unknown;
    try {
      content = JSON.parse(text);
    } catch (error) {
      const position = Number(
        /position (\d+)/.exec(messageOf(error))?.[1] ?? (/end of JSON/.test(messageOf(error)) ? text.length : 0),
      );
      if (hasRead && index === texts.length - 1 && text.startsWith('{')) sink.noteCutOff();
      else
        fail(
          `it is not valid JSON (${messageOf(error).slice(0, 80)}). Save or export it again.`,
          line + text.slice(0, position).split('\n').length - 1,
        );
      continue;
    }
    for (const document of Array.isArray(content) && content.length ? content : [content]) {
      if (sink.addLine(document, line)) {
        hasRead = true;
        continue;
      }
      if (v.is(RECORD, document)) {
        const translator = new ClassicTranslator();
        hasRead = true;
        document.events.forEach((classic, at) => {
          try {
            for (const event of translator.translate(classic)) sink.add(event);
          } catch (error) {
            sink.skip(`event ${at + 1} of the record has ${messageOf(error)}`, line);
          }
        });
        continue;
      }
      let found: ForeignSpan[] | string;
      try {
        found = spansIn(document) ?? NOT_A_TRACE;
      } catch (error) {
        found = `its spans are malformed (${messageOf(error)}). Export them again.`;
      }
      if (typeof found === 'string') fail(found, line);
      else hasRead = spans.push(found) > 0;
    }
  }
  if (spans.length) addSpans(spans.flat(), sink, texts[0]?.[1] ?? 1);
}

function addSpans(spans: ForeignSpan[], sink: DocumentSink, line: number): void {
  const forest = new SpanForest(spans);
  const executions = forest.executions();
  if (!spans.length) throw sink.refusal('it holds no spans. Fetch or export the trace again.', line);
  if (!executions.length) {
    const remedy = forest.strays
      ? 'Its flow had not ended. Fetch or export the trace again.'
      : 'Call instrumentOtel() from prose-observer/otel in the app.';
    throw sink.refusal(`of its ${plural(spans.length, 'span')}, none is a flow's. ${remedy}`, line);
  }
  if (forest.strays)
    sink.remark(`${plural(forest.strays, 'step is', 'steps are')} left out, because the span of the flow is missing.`);
  if (forest.unended)
    sink.remark(
      `${plural(forest.unended, 'span has', 'spans have')} no end time. Such a span is drawn up to the last thing within it, and may have taken longer.`,
    );
  for (const { process, events } of executions) {
    for (const event of events) {
      try {
        sink.add(JSON.parse(JSON.stringify(event)), process);
      } catch (error) {
        sink.skip(`a span of ${String(events[0]?.id)} has ${messageOf(error)}`, line);
      }
    }
  }
}
