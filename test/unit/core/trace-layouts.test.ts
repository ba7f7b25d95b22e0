import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { readDocuments } from '../../../extension/core/ingest/import/documents.js';
import { readTrace } from '../../../extension/core/storage/files/read-trace.js';
import { fileSource, jaegerSource } from '../../../extension/core/storage/files/sources.js';
import { ExecutionStore } from '../../../extension/core/storage/store.js';
import { SAMPLE, savedFile } from '../../support/files.js';
import { afterThisTest } from '../../support/root-hooks.js';
import { listen } from '../../support/servers/listen.js';

async function readFrom(source) {
  const store = new ExecutionStore();
  const { problems, remarks, ids } = await readTrace(source, store, { readDocuments });
  store.cutOff();
  return { problems, remarks, executions: ids.map((id) => store.execution(id)) };
}

const read = (content: string | object) =>
  readFrom(fileSource(savedFile('t.json', typeof content === 'string' ? content : JSON.stringify(content))));

const attributes = (pairs: Record<string, string>) =>
  Object.entries(pairs).map(([key, stringValue]) => ({ key, value: { stringValue } }));

const span = (id: string, parent: string, from: number, to: number, pairs: Record<string, string>) => ({
  traceId: 'ab'.repeat(16),
  spanId: id.repeat(8),
  parentSpanId: parent.repeat(8),
  name: pairs['prose.name'] ?? 'SELECT',
  startTimeUnixNano: `179000000000${from}000000`,
  endTimeUnixNano: `179000000000${to}000000`,
  attributes: attributes(pairs),
});
const ours = (kind: string, name: string) => ({ 'prose.span': kind, 'prose.name': name, 'prose.status': 'completed' });
const SPANS = [
  span('a1', '', 0, 9, ours('flow', 'restock')),
  span('b2', 'a1', 1, 8, ours('step', 'load')),
  span('c3', 'b2', 1, 8, ours('attempt', 'load')),
  span('d4', 'c3', 2, 5, {}),
];
const resources = (spans: object[], key = 'scopeSpans') => [
  { resource: { attributes: attributes({ 'service.name': 'shop' }) }, [key]: [{ spans }] },
];
const otlp = (spans: object[]) => ({ resourceSpans: resources(spans) });
const withIds = (spell: (id: string) => string, keys = ['traceId', 'spanId', 'parentSpanId']) =>
  SPANS.map((each) => ({ ...each, ...Object.fromEntries(keys.map((key) => [key, spell(each[key])])) }));

describe('span files', () => {
  for (const [how, content] of Object.entries({
    "Tempo's batches, with ids in base64": {
      batches: resources(withIds((id) => Buffer.from(id, 'hex').toString('base64'))),
    },
    "Tempo's second version": { trace: otlp(SPANS) },
    "Grafana's download": { batches: resources(SPANS, 'instrumentationLibrarySpans') },
    'older OTLP': { resourceSpans: resources(SPANS, 'instrumentationLibrarySpans') },
    "Jaeger's third version": { result: otlp(SPANS) },
    'ids in mixed case': otlp(withIds((id) => id.toUpperCase(), ['parentSpanId'])),
    'a null status message': otlp(SPANS.map((each) => ({ ...each, status: { code: 0, message: null } }))),
    'a Markdown fence': `\`\`\`json\n${JSON.stringify(otlp(SPANS), undefined, 2)}\n\`\`\`\n`,
  })) {
    it(`reads ${how} like plain OTLP`, async () => {
      const plain = await read(otlp(SPANS));
      assert.equal(plain.executions[0].steps[0].attempts[0].calls[0].name, 'SELECT');
      assert.deepEqual(await read(content), plain);
    });
  }

  it('opens a trace in which a span has no end, and says so', async () => {
    for (const endTimeUnixNano of [undefined, null, '0']) {
      const { executions, remarks } = await read(otlp([...SPANS.slice(0, 3), { ...SPANS[3], endTimeUnixNano }]));
      const [{ status, duration, attempts }] = executions;
      assert.deepEqual([status, duration, attempts[0].calls[0].name], ['completed', 9, 'SELECT (no end recorded)']);
      assert.match(remarks.join(), /1 span has no end time/);
    }
  });

  it('takes a flow with no end and no outcome for interrupted', async () => {
    const open = { ...span('a1', '', 0, 0, { 'prose.span': 'flow', 'prose.name': 'restock' }), endTimeUnixNano: null };
    const [{ status, steps }] = (await read(otlp([open, ...SPANS.slice(1)]))).executions;
    assert.deepEqual([status, steps[0].status], ['interrupted', 'completed']);
  });

  it("asks Jaeger's third API when the address names it", async () => {
    const path = `/jaeger/api/v3/traces/${'ab'.repeat(16)}`;
    const { port, close } = await listen(
      createServer((request, response) =>
        response.writeHead(request.url === path ? 200 : 404).end(JSON.stringify({ result: otlp(SPANS) })),
      ),
    );
    afterThisTest(close);
    assert.deepEqual(await readFrom(jaegerSource(`http://127.0.0.1:${port}${path}`)), await read(otlp(SPANS)));
  });
});

describe('a trace file in another layout', () => {
  const text = readFileSync(SAMPLE, 'utf8');
  const lines = text.trim().split('\n');
  const messages = lines.map((line) => JSON.parse(line));
  for (const [how, content] of Object.entries({
    'a fence': `\`\`\`jsonl\n${text}\`\`\``,
    'a fence among other text': `[CI](x) failed:\n\n\`\`\`sh\nnpm test\n\`\`\`\n~~~\n${text}~~~\nThanks!\n`,
    'an array on one line': JSON.stringify(messages),
    'an indented array': JSON.stringify(messages, undefined, 2),
    'an array with a line for each event': `[${lines.join(',\n')}]`,
    'indented events': messages.map((message) => JSON.stringify(message, undefined, 2)).join('\n'),
  })) {
    it(`is read from ${how}`, async () => {
      const plain = await read(text);
      assert.equal(plain.executions.length, 15);
      assert.deepEqual(await read(content), plain);
    });
  }

  it('names the right line within a fence, and refuses Markdown with no trace', async () => {
    const { problems } = await read(`Here:\n\`\`\`\n${lines[0]}\noops\n\`\`\`\n`);
    assert.deepEqual(problems, ['t.json, line 4 was skipped: it is not JSON.']);
    await assert.rejects(read('\n# Notes\n```sh\nls\n```\n'), /line 2: this is neither/);
  });
});
