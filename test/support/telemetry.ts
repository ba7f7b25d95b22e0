import { once } from 'node:events';
import { createServer, type AddressInfo } from 'node:net';
import { join } from 'node:path';
import { condaProgram, onPath } from './conda.js';
import { tempFolder, writeFiles } from './files.js';
import { run, start, until } from './processes.js';
import { afterThisTest } from './root-hooks.js';

async function freePorts(count: number) {
  const servers = Array.from({ length: count }, () => createServer().listen(0, '127.0.0.1'));
  await Promise.all(servers.map((server) => once(server, 'listening')));
  const ports = servers.map((server) => (server.address() as AddressInfo).port);
  await Promise.all(servers.map((server) => once(server.close(), 'close')));
  return ports;
}

/** A real Jaeger for this test, with every port on loopback. It predates OTLP, and is fed through Zipkin's format. */
export async function startJaeger() {
  const name = 'jaeger-all-in-one';
  const program = onPath(name) ?? join(condaProgram(name, `put ${name} itself on the PATH`), name);
  const flags = [
    'query.http-server.host-port',
    'collector.zipkin.host-port',
    'collector.grpc-server.host-port',
    'admin.http.host-port',
    'collector.http-server.host-port',
    'http-server.host-port',
    'query.grpc-server.host-port',
    ...['jaeger-binary', 'jaeger-compact', 'zipkin-compact'].map((kind) => `processor.${kind}.server-host-port`),
  ];
  const addresses = (await freePorts(flags.length)).map((port) => `127.0.0.1:${port}`);
  const [query, zipkin, collector] = addresses;
  const { stop, output } = start(
    [program, ...flags.map((flag, at) => `--${flag}=${addresses[at]}`), `--reporter.grpc.host-port=${collector}`],
    tempFolder(),
    {
      // Its traces of itself go to its own agent, and not to whatever has the default port.
      JAEGER_AGENT_HOST: '127.0.0.1',
      JAEGER_AGENT_PORT: addresses[8].split(':')[1],
    },
  );
  afterThisTest(() => stop('SIGKILL'));
  await until(async () => (await fetch(`http://${query}/api/services`)).ok).catch((cause) => {
    throw new Error(`${program} did not start. Remove it to have it installed again.\n${output.stderr}`, { cause });
  });
  return { url: `http://${query}`, zipkinUrl: `http://${zipkin}/api/v2/spans`, stop: () => stop('SIGKILL') };
}

/** Runs the example's failing order and a good one in production, each in a request's span, and gives their trace ids. */
export async function runShopWithSpans(
  shop: string,
  exporter: 'otlp' | 'zipkin',
  url: string,
  options: object,
  env = {},
) {
  writeFiles(shop, {
    'telemetry.ts': `import { FlowBuilder } from '@celom/prose';
      import { context, trace } from '@opentelemetry/api';
      import { AsyncLocalStorageContextManager } from '@opentelemetry/context-async-hooks';
      import { ${exporter === 'otlp' ? 'OTLPTraceExporter' : 'ZipkinExporter'} as Exporter } from '@opentelemetry/exporter-${exporter === 'otlp' ? 'trace-otlp-http' : 'zipkin'}';
      import { resourceFromAttributes } from '@opentelemetry/resources';
      import { BasicTracerProvider, BatchSpanProcessor } from '@opentelemetry/sdk-trace-base';
      import { instrumentOtel } from 'prose-observer/otel';
      const provider = new BasicTracerProvider({ resource: resourceFromAttributes({ 'service.name': 'shop' }),
        spanProcessors: [new BatchSpanProcessor(new Exporter({ url: '${url}' }), { maxExportBatchSize: 20 })] });
      trace.setGlobalTracerProvider(provider);
      context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
      instrumentOtel(FlowBuilder, ${JSON.stringify(options)});
      const { processOrder } = await import('./src/flows/process-order/flow.js');
      await (await import('./src/services/start-database.js')).startDatabase();
      const services = (await import('./src/services/index.js')).createServices();
      const tracer = trace.getTracer('app');
      const within = (name, attributes, work) => tracer.startActiveSpan(name, { attributes }, (span) => work(span).finally(() => span.end()));
      const charge = services.gateway.charge.bind(services.gateway);
      services.gateway.charge = (...args) => within('POST /charges', { 'http.request.method': 'POST' }, () => within('tcp.connect', {}, async () => {}).then(() => charge(...args)));
      for (const [orderId, coupon] of [['1042', 'THREE-FOR-ONE'], ['1041']]) {
        const input = { orderId, customerId: 'c2', items: [{ sku: 'beans', qty: 1 }], coupon, card: { cardNumber: '4242424242424242', approvedCents: 1610 } };
        await within('POST /orders', {}, (span) => (console.log('trace', span.spanContext().traceId), processOrder.execute(input, services, { correlationId: 'order-' + orderId }).catch(() => {})));
      }
      await provider.shutdown();`,
  });
  const { stdout, stderr } = await run(['node', '--import', 'tsx', 'telemetry.ts'], shop, {
    NODE_ENV: 'production',
    ...env,
  });
  if (stderr) throw new Error(stderr);
  return stdout.match(/(?<=^trace )\w+/gm);
}
