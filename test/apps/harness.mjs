// Runs a handler as a flow's step, and prints how that went.
import { writeFileSync } from 'node:fs';
import { inspect } from 'node:util';
import { createFlow, FlowBuilder } from '@celom/prose';

const { TRACING, TRACING_OUTPUT } = process.env;

/** The observer that the app passes itself, if it does. */
export const observer =
  TRACING === 'observer' ? (await import('prose-observer')).consoleObserver({ maxExecutions: 500 }) : undefined;
if (observer)
  process.on('exit', () =>
    writeFileSync(
      TRACING_OUTPUT,
      inspect(observer.events.listRecords(), { depth: null, maxArrayLength: null, maxStringLength: null }),
    ),
  );

if (TRACING === 'spans') {
  const { BasicTracerProvider } = await import('@opentelemetry/sdk-trace-base');
  const { instrumentOtel } = await import('prose-observer/otel');
  const spans = [];
  const processor = {
    onStart() {},
    onEnd: ({ name, attributes, events, status }) => spans.push({ name, attributes, events, status }),
  };
  const tracer = new BasicTracerProvider({ spanProcessors: [processor] }).getTracer('app');
  instrumentOtel(FlowBuilder, { tracer, values: true, maxValueSize: 1e6 });
  process.on('exit', () => writeFileSync(TRACING_OUTPUT, JSON.stringify(spans)));
}

export function print(name, what) {
  process.stdout.write(`${name}: ${inspect(what, { depth: 4, breakLength: Infinity, compact: true })}\n`);
}

/** Prints the frames of a stack that are in the app's own files, a line each. */
export function printFrames(name, error) {
  for (const frame of error.stack.match(/at .*test[\\/]apps[\\/].*/g) ?? [])
    process.stdout.write(`frame of ${name}: ${frame}\n`);
}

/** `show` picks what to print of the step's result, where the whole of it differs from run to run. */
export async function check(name, handler, { show = (state) => state, input = {}, attempts = 2 } = {}) {
  const flow = createFlow(name).step('call', handler, { maxAttempts: attempts, delayMs: 0 }).build();
  try {
    print(name, show(await flow.execute(input, {}, { observer })));
  } catch (error) {
    print(name, [error.constructor.name, error.message]);
    printFrames(name, error);
  }
}

/** Runs 200 executions at once. Each sends `n` and its own number, and gets that back. */
export async function overlap(name, echo) {
  const flow = createFlow(name)
    .step('call', async ({ input }) => ({ echoed: await echo(input.n) }))
    .build();
  const results = await Promise.all(Array.from({ length: 200 }, (_, n) => flow.execute({ n }, {}, { observer })));
  print(name, results.filter(({ echoed }, n) => echoed === `n${n}`).length);
}
