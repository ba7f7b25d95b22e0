// One way of observing a flow, in a process of its own, running rounds when it is told to.
import { devNull } from 'node:os';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { createFlow } from '@celom/prose';

const [name, sinkUrl] = process.argv.slice(2);

/** About 250 bytes as JSON. New objects and strings each time, as an app's would be. */
const small = (n: number) => ({
  id: `ord_${n}`,
  status: 'confirmed',
  total: n * 1.25,
  currency: 'EUR',
  customer: { id: n, email: `user${n}@example.com`, tier: 'gold' },
  items: [
    { sku: `SKU-${n}`, qty: 2 },
    { sku: 'SKU-77', qty: 1 },
  ],
  note: 'Leave at the front desk',
});
/** About 80 KB. */
const large = (n: number) =>
  Array.from({ length: 600 }, (_, id) => ({
    id,
    sku: `SKU-${n + id}`,
    name: `Widget number ${id}`,
    qty: id % 7,
    price: id * 1.25,
    active: true,
    note: 'Kept in the main warehouse, aisle 4',
  }));

const priceList = large(0);

function buildFlow(first: (n: number) => unknown) {
  let builder = createFlow('bench');
  for (let step = 0; step < 10; step++)
    builder = builder.step(`step${step}`, async ({ input }) => ({
      [`result${step}`]: (step === 0 ? first : small)(input.n),
    }));
  return builder.build();
}

const contenders = {
  nothing: async () => ({}),
  'no code': async () => ({}),
  async stringify() {
    return {
      observer: {
        onFlowStart: (_, input) => JSON.stringify(input),
        onStepComplete: (_, result) => JSON.stringify(result),
      },
    };
  },
  async consoleObserver() {
    return { observer: (await import('prose-observer')).consoleObserver() };
  },
  async pino() {
    const { default: pino } = await import('pino');
    const logger = pino(
      { redact: ['password', 'token', 'secret', 'authorization'].flatMap((key) => [`*.${key}`, `*.*.${key}`]) },
      pino.destination(devNull),
    );
    return {
      observer: {
        onFlowStart: (flow, input) => logger.info({ flow, input }),
        onStepComplete: (step, result, ms) => logger.info({ step, result, ms }),
        onFlowComplete: (flow, _, ms) => logger.info({ flow, ms }),
      },
    };
  },
  async OpenTelemetry() {
    const { ROOT_CONTEXT, trace } = await import('@opentelemetry/api');
    const { BasicTracerProvider, BatchSpanProcessor } = await import('@opentelemetry/sdk-trace-base');
    const { OTLPTraceExporter } = await import('@opentelemetry/exporter-trace-otlp-http');
    // The queue holds a whole round, so that nothing is dropped unpaid for.
    const provider = new BasicTracerProvider({
      spanProcessors: [
        new BatchSpanProcessor(new OTLPTraceExporter({ url: sinkUrl, concurrencyLimit: 1000 }), { maxQueueSize: 1e6 }),
      ],
    });
    const tracer = provider.getTracer('bench');
    let flowSpan, stepSpan, parent;
    const observer = {
      onFlowStart: (flow, input) =>
        (parent = trace.setSpan(
          ROOT_CONTEXT,
          (flowSpan = tracer.startSpan(flow, { attributes: { input: JSON.stringify(input) } })),
        )),
      onStepStart: (step) => (stepSpan = tracer.startSpan(step, undefined, parent)),
      onStepComplete: (_, result) => stepSpan.setAttribute('result', JSON.stringify(result)).end(),
      onFlowComplete: () => flowSpan.end(),
    };
    return { observer, flush: () => provider.forceFlush() };
  },
};

const { observer, flush } = await contenders[name]();
const flows = { small: buildFlow(small), large: buildFlow(large), shared: buildFlow(() => priceList) };

process.on('message', async ({ workload, executions }) => {
  const before = process.cpuUsage();
  for (let n = 0; n < executions; n++) {
    await flows[workload].execute({ n, source: 'web' }, {}, { observer });
    await nextTurn();
  }
  await flush?.();
  // The last batch and its acknowledgement are part of the cost.
  await sleep(60);
  const { user, system } = process.cpuUsage(before);
  process.send((user + system) / (executions * 10));
});
process.send({
  small: JSON.stringify({ result0: small(1000) }).length,
  large: JSON.stringify(large(1000)).length,
  shared: JSON.stringify(priceList).length,
});
