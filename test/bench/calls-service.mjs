// A service whose flow makes five queries and one request. It runs rounds of requests when it is told to.
import { createRequire } from 'node:module';
import { setTimeout as sleep } from 'node:timers/promises';
import { createFlow } from '@celom/prose';

const { tracer: name, postgres, provider, sink, packages } = JSON.parse(process.argv[2]);
const require = createRequire(import.meta.url);

/** Its instrumentations of `http`, `undici` and `pg`, and a span for each step, as a service would set them up. */
function startOpenTelemetry() {
  const load = (part) => createRequire(`${packages}/app.js`)(`@opentelemetry/${part}`);
  const { BatchSpanProcessor, NodeTracerProvider } = load('sdk-trace-node');
  const exporter = new (load('exporter-trace-otlp-http').OTLPTraceExporter)({ url: sink, concurrencyLimit: 1000 });
  const tracers = new NodeTracerProvider({ spanProcessors: [new BatchSpanProcessor(exporter, { maxQueueSize: 1e6 })] });
  tracers.register();
  load('instrumentation').registerInstrumentations({
    instrumentations: [
      new (load('instrumentation-http').HttpInstrumentation)(),
      new (load('instrumentation-undici').UndiciInstrumentation)(),
      new (load('instrumentation-pg').PgInstrumentation)(),
    ],
  });
  const tracer = tracers.getTracer('bench');
  const inSpan = (step, handler) => (context) =>
    tracer.startActiveSpan(step, (span) => handler(context).finally(() => span.end()));
  return { inSpan, flush: () => tracers.forceFlush() };
}

const { inSpan = (_step, handler) => handler, flush } = name === 'OpenTelemetry' ? startOpenTelemetry() : {};
const pool = new (require('pg').Pool)({
  host: '127.0.0.1',
  port: postgres,
  user: 'postgres',
  max: 1,
  idleTimeoutMillis: 0,
});
const rows = async (deps, statement, ...parameters) => (await deps.pool.query(statement, parameters)).rows;

const steps = {
  loadCustomer: async ({ input, deps }) => ({
    customer: (await rows(deps, 'select * from customers where id = $1', input.n % 100))[0],
  }),
  loadCart: async ({ input, deps }) => ({
    items: await rows(deps, 'select sku, qty, cents from items where cart = $1', input.n % 100),
    coupons: await rows(deps, 'select code from coupons where customer = $1', input.n % 100),
  }),
  async charge({ input, state }) {
    const body = JSON.stringify({
      order: input.n,
      cents: state.items.reduce((sum, { qty, cents }) => sum + qty * cents, 0),
    });
    const response = await fetch(provider, { method: 'POST', headers: { 'content-type': 'application/json' }, body });
    return { charge: await response.json() };
  },
  async save({ input, state, deps }) {
    await rows(deps, 'insert into orders (id, charge) values ($1, $2)', input.n, state.charge.id);
    await rows(deps, 'update customers set orders = orders + 1 where id = $1', state.customer.id);
  },
};
const flow = Object.entries(steps)
  .reduce((builder, [step, handler]) => builder.step(step, inSpan(step, handler)), createFlow('checkout'))
  .build();

let n = 0;
process.on('message', async (requests) => {
  const before = process.cpuUsage();
  for (const end = n + requests; n < end; n++) await flow.execute({ n }, { pool });
  await flush?.();
  // The last batch and its acknowledgement are part of the cost.
  await sleep(60);
  const { user, system } = process.cpuUsage(before);
  process.send((user + system) / requests);
});
process.send('ready');
