// Flows as source text, small edits to them, and an app that runs them and prints the truth of each execution.
import fc from 'fast-check';

/** Each `«a|b»` is a place that an edit can change from the first text to the second. `K` is the step's number. */
const STEPS = [
  `.step('sK', ({ input, state }) => ({ total: (state.total ?? 0) «+|-» input.qty * «3|4» }))`,
  `.step('sK', ({ input }) => ({ isLarge: input.qty «>|>=» «2|3» }))`,
  `.stepIf('sK', ({ input }) => input.qty % 2 «===|!==» 0, ({ state }) => { state.marks = [...(state.marks ?? []), «K|0»]; })`,
  `.step('sK', async ({ input, deps }) => ({ price: await deps.shop.price(«input.sku|'mug'», input.qty «*|+» 2) }))`,
  `.step('sK', async ({ input, deps }) => { if (input.qty > «1|2») «await deps.shop.notify(input.sku)|0»; })`,
  `.step('sK', async ({ deps }) => { «await deps.shop.notify('a'); await deps.shop.notify('b')|await deps.shop.notify('b'); await deps.shop.notify('a')»; })`,
  `.step('sK', () => ({ due: Date.now() + «30 * 86400000|30 * 1000» }))`,
  `.step('sK', async ({ deps }) => { const id = Math.floor(Math.random() * «1e6|1e5»); await deps.shop.notify(id); return { id }; })`,
  `.step('sK', () => (Math.random() < «0.5|0.9» ? { way: 'left' } : { way: 'right' }))`,
  `.step('sK', async ({ input, deps }) => ({ charge: await deps.shop.flaky('K', input.qty «+|-» 1) })).withRetry({ maxAttempts: «3|2», delayMs: 1 })`,
  `.step('sK', async ({ input, deps }) => ({ slow: await deps.shop.slow('K', input.qty) })).withRetry({ maxAttempts: «2|1», delayMs: 1, stepTimeout: «100|400» })`,
  `.parallel('sK', 'shallow', async ({ deps }) => ({ a: await deps.shop.price('a', «1|2») }), ({ input }) => ({ b: input.sku.length «+|*» 2 }))`,
  `.step('sK', async ({ input, deps }) => ({ child: await child.execute({ n: input.qty «+|*» 1 }, deps) }))`,
  `.step('sK', async ({ input, deps }) => { await deps.shop.logIn(input.sku, «input.password|input.apiKey»); })`,
  `.step('sK', ({ input }) => ({ isWeak: input.password.length < «9|30» }))`,
  `.step('sK', ({ input }) => { if (input.qty === «4|3») throw new RangeError(«'too many'|'too few'»); })`,
  `.breakIf(({ input }) => input.qty === «5|1», () => ({ early: «1|2» }))`,
  `.transaction('sK', async ({ input }, tx) => ({ saved: await tx.insert(«'orders'|'carts'», input.qty) }))`,
  `.event('orders', ({ input }) => ({ eventType: «'placed'|'made'», qty: input.qty «+|-» 1 }), 'sK')`,
  `.step('sK', ({ input, deps }) => ({ fee: deps.settings.«fee|tax» * input.qty }))`,
  `.step('sK', async ({ input, deps }) => { try { await deps.shop.refuse(input.qty); } catch (error) { return { why: error.«code|message» }; } })`,
];

const PLACE = /«([^|]*)\|([^»]*)»/g;

function sourceOf(name: string, steps: string[], hasMap: boolean) {
  return `import { createFlow } from '@celom/prose';
const child = createFlow('${name}-child').step('double', async ({ input, deps }) => ({ twice: await deps.shop.price('child', input.n * «2|3») })).build();
export default createFlow('${name}')
${steps.map((step, at) => `  ${step.replace(/K\b/g, String(at + 1))}`).join('\n')}
  ${hasMap ? '.map((input, state) => ({ ...state, sku: «input.sku|input.qty» }))' : ''}
  .build();
`;
}

export function generatedFlows(count: number, seed: number) {
  const flow = fc.tuple(fc.array(fc.constantFrom(...STEPS), { minLength: 2, maxLength: 5 }), fc.boolean());
  // Each kind of step is in at least one flow.
  const templates = fc
    .sample(flow, { numRuns: count, seed })
    .map(([steps, hasMap], at) => sourceOf(`f${at}`, [STEPS[at % STEPS.length], ...steps], hasMap));
  /** With a seed, one place in each file is edited. */
  return (editSeed?: number) => {
    const choices =
      editSeed === undefined ? [] : fc.sample(fc.nat(), { numRuns: count, seed: editSeed, unbiased: true });
    const files = templates.map((template, at) => {
      let place = 0;
      const edited = choices[at] % template.match(PLACE).length;
      return [`f${at}.js`, template.replace(PLACE, (_, first, second) => (place++ === edited ? second : first))];
    });
    return { ...Object.fromEntries(files), 'main.js': mainOf(count) };
  };
}

/** The clock and randomness give the same readings in each run of the app, so that two runs can be compared. */
const mainOf = (count: number) => `import { AsyncLocalStorage } from 'node:async_hooks';
import { setTimeout as sleep } from 'node:timers/promises';
import { MemoryDurabilityStore } from '@celom/prose';

const current = new AsyncLocalStorage();
const [realNow, realRandom] = [Date.now, Math.random];
const isFlows = () => /[\\\\/]f\\d+\\.js/.test(new Error().stack.split('\\n').slice(3).find((line) => !/journal\\.js/.test(line)));
Date.now = () => (isFlows() ? 1.8e12 + current.getStore().qty : realNow());
Math.random = () => (isFlows() ? ((current.getStore().draw = (current.getStore().draw * 7919 + 13) % 1000) / 1000) : realRandom());
// Only now, so that the journal stands in front of those.
if (process.argv[2]) process.env.PROSE_CONSOLE_REPLAYABLE = 'on';

async function runOne(flow, qty) {
  const requests = [];
  const tries = {};
  const note = (name, answer) => async (...args) => (requests.push([name, ...args]), answer(...args));
  const attempt = (key) => (tries[key] = (tries[key] ?? 0) + 1);
  const deps = {
    settings: { fee: 5, tax: 7 },
    shop: {
      price: note('price', (sku, n) => sku.length * n),
      notify: note('notify', () => {}),
      logIn: note('logIn', () => true),
      flaky: note('flaky', (key, n) => { if (attempt(key) <= qty % 4) throw new Error('busy'); return 'ch' + n; }),
      slow: note('slow', async (key, n) => (await sleep(qty === 2 && attempt(key) === 1 ? 250 : 0), n)),
      refuse: note('refuse', (n) => { if (n > 1) throw Object.assign(new Error('refused'), { code: 'NO' }); }),
    },
    db: { transaction: (work) => work({ insert: note('insert', (table, n) => table + n) }) },
    eventPublisher: { publish: note('publish', () => {}) },
  };
  const input = { qty, sku: ['mug', 'beans', 'tea'][qty % 3], password: 'pass-word-' + qty, apiKey: 'another-key-' + qty };
  const correlationId = flow.name + '-' + qty;
  const durability = qty === 3 ? { store: new MemoryDurabilityStore(), runId: correlationId } : undefined;
  const outcome = await current
    .run({ qty, draw: qty * 137 }, () => flow.execute(input, deps, { correlationId, durability }))
    .catch((error) => 'threw ' + error.message);
  return [correlationId, JSON.stringify({ outcome, requests })];
}

const truths = [];
for (let at = 0; at < ${count}; at++) {
  const { default: flow } = await import('./f' + at + '.js');
  for (const qty of [1, 2, 3, 4, 5]) truths.push(await runOne(flow, qty));
}
console.log(JSON.stringify(Object.fromEntries(truths)));
`;
