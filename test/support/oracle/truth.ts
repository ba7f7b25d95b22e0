// Runs a generated flow, which keeps its own record of what happened. Nothing here looks at the recording.
import type { Program } from './programs.js';

const turns = async (count: number) => {
  for (let turn = 0; turn < 20 * count; turn++) await null;
};

/** Each number of the state and the input under a name that survives moves, with its path as the inspector writes it. */
export function cellsOf({ cart, total }, input) {
  const cells = new Map<string, { path: string; value: number }>();
  for (const list of ['items', 'lines'])
    cart?.[list].forEach(({ id, name, qty }, at) =>
      cells.set(id ?? name, { path: `state.cart.${list}[${at}].qty`, value: qty }),
    );
  for (const [key, value] of cart?.hits ?? [])
    cells.set(key.url, { path: `state.cart.hits.get(${JSON.stringify(key)})`, value });
  if (total !== undefined) cells.set('total', { path: 'state.total', value: total });
  return cells.set('input', { path: 'input.order.qty', value: input.order.qty });
}

export class Truth {
  /** For each cell, every value that it got, and from whom. */
  readonly writes = new Map<string, { actor: string; value: number }[]>();
  /** For each step that started: its status, and the state and the input that it left. */
  readonly steps: { name: string; status: string; state: object; input: object }[] = [];
  readonly events: object[] = [];
  /** For each step, how the child flows of its latest attempt went. */
  readonly children = new Map<string, unknown[]>();
  /** The title of the row that threw each error, by its message. */
  readonly throwers = new Map<string, string>();
  /** The values that child flows made. */
  readonly fromChildren = new Set<number>();
  /** Whether some code ever went on after Prose had stopped waiting for it. */
  hasAbandoned = false;
  startingInput: object;
  input;
  state: Record<string, unknown> = {};
  ending: { value?: unknown; error?: Error };
  private numbers = 0;
  private cells: ReturnType<typeof cellsOf>;
  private readonly abandoned: (() => void)[] = [];
  private readonly controller = new AbortController();
  private readonly child;

  /** The `twist`-th number that the run draws is a little different, if it draws that many. */
  constructor(
    private readonly createFlow,
    private readonly twist = -1,
  ) {
    this.input = { order: { qty: this.number() } };
    this.startingInput = structuredClone(this.input);
    this.cells = cellsOf({} as never, this.input);
    this.child = createFlow('child')
      .step('quote', ({ input }) => (input.fails ? this.fail('quote') : { price: input.price + 0.25 }))
      .build();
  }

  async run({ steps, map }: Program, options: object) {
    let builder = this.createFlow('generated').step('seed', () => this.returned('seed 1', { cart: this.newCart() }));
    for (const [index, step] of steps.entries()) builder = this[step.kind](builder, `s${index}`, step);
    if (map) builder = builder.map(() => (map === 'throw' ? this.fail('map()') : { price: this.number() }));
    const deps = { eventPublisher: { publish: (_, { correlationId: _id, ...event }) => void this.events.push(event) } };
    this.ending = await builder
      .build()
      .execute(this.input, deps, { ...options, observer: this.observer(), signal: this.controller.signal })
      .then(
        (value) => ({ value: structuredClone(value) }),
        (error) => ({ error }),
      );
    await turns(5);
    return this;
  }

  /** Later numbers are larger, by which a test can tell what a write had overwritten. */
  private number() {
    return 10 * ++this.numbers + Number(this.numbers === this.twist);
  }

  private error(thrower: string) {
    const error = new Error(`failure ${this.number()}`);
    this.throwers.set(error.message, thrower);
    return error;
  }

  private fail(thrower: string): never {
    throw this.error(thrower);
  }

  private runChild(input: object) {
    const outcome = this.child.execute(input, {});
    const ofStep = [...this.children.values()].at(-1);
    outcome.then(
      (output) => ofStep.push([input, output]),
      (error) => ofStep.push([input, error.message]),
    );
    return outcome;
  }

  private newItem(list: string) {
    const label = `${list} ${this.numbers}`;
    return { [list === 'items' ? 'id' : 'name']: label, qty: this.number(), unit: 'box' };
  }

  private newCart() {
    const [items, lines] = ['items', 'lines'].map((list) => [0, 1, 2].map(() => this.newItem(list)));
    const url = (n: number) => `https://api.example.com/v1/customers/with/a/long/path/${n}`;
    return { items, lines, hits: new Map([0, 1].map((n) => [{ url: url(n) }, this.number()])) };
  }

  private note(actor: string) {
    const cells = cellsOf(this.state as never, this.input);
    for (const [cell, { value }] of cells)
      if (value !== this.cells.get(cell)?.value)
        this.writes.set(cell, [...(this.writes.get(cell) ?? []), { actor, value }]);
    this.cells = cells;
  }

  private edit(state, input, { type, list, at, to }) {
    const items = state.cart[list] ?? [];
    const index = at % (items.length || 1);
    if (type === 'insert') items.splice(index, 0, this.newItem(list));
    if (type === 'remove') items.splice(index, 1);
    if (type === 'move') items.splice(to, 0, ...items.splice(index, 1));
    if (type === 'setQuantity' && items.length) items[index].qty = this.number();
    if (type === 'keepQuantity' && items.length) items[index] = { ...items[index] };
    if (type === 'setHits') state.cart.hits.set([...state.cart.hits.keys()][at % 2], this.number());
    if (type === 'setInput') input.order.qty = this.number();
    if (type === 'setTotal') state.total = this.number();
    if (type === 'dropNote') delete state.note;
  }

  private editInPlace(actor: string, { state, input }, edits) {
    for (const edit of edits) this.edit(state, input, edit);
    this.note(actor);
  }

  private returned(actor: string, result: object) {
    this.state = { ...this.state, ...result };
    this.note(actor);
    return result;
  }

  private async work(actor: string, context, { edits, release, child }) {
    this.state = context.state;
    this.editInPlace(actor, context, edits);
    if (child) await this.runChild({ fails: true }).catch(() => {});
    for (const goOn of release ? this.abandoned.splice(0) : []) goOn();
    await turns(1);
  }

  private async failAttempt(name: string, actor: string, context, { how, lateEdits }) {
    if (how === 'throw') this.fail(name);
    if (how === 'childThrows') await this.runChild({ fails: true });
    if (how === 'wrapsChild')
      await this.runChild({ fails: true }).catch((cause) => {
        throw Object.assign(this.error(name), { cause });
      });
    this.hasAbandoned = true;
    await new Promise<void>((goOn) => this.abandoned.push(goOn));
    this.editInPlace(actor, context, lateEdits);
  }

  private async succeed(actor: string, { state, input }, { returnedEdits, returns }) {
    const result: Record<string, unknown> = {};
    if (returnedEdits.length) result.cart = structuredClone(state.cart);
    for (const edit of returnedEdits) this.edit(result, input, edit);
    if (returns === 'total' || returns === 'note') result[returns] = this.number();
    if (returns === 'childsTotal') {
      result.total = (await this.runChild({ price: this.number() })).price;
      this.fromChildren.add(result.total as number);
    }
    return this.returned(actor, result);
  }

  step(builder, name: string, step) {
    const { condition, failures, ending } = step;
    const isDoomed = ending === 'lastFailure' && failures.length > 0;
    let attempts = 0;
    const handler = async (context) => {
      const failure = failures[attempts++];
      const actor = `${name} ${attempts}`;
      await this.work(actor, context, (failure ?? step).work);
      if (failure) return this.failAttempt(name, actor, context, failure);
      if (ending === 'abortedInWait') this.fail(name);
      if (ending !== 'abortedInAttempt') return this.succeed(actor, context, step);
      this.controller.abort(this.error(name));
      return new Promise(() => {});
    };
    const guard = (context) => {
      this.state = context.state;
      this.editInPlace(`${name} condition`, context, condition.edits);
      if (condition.result !== 'throw') return condition.result;
      this.leave(name, 'failed', context);
      return this.fail(name);
    };
    const shouldRetry = () => {
      if (ending === 'abortedInWait' && attempts > failures.length)
        this.controller.abort(this.error(`${name}, after its attempt`));
      return true;
    };
    // No attempt here waits for a timer or for input, so only one that hangs on purpose can reach its limit.
    const maxAttempts = isDoomed ? failures.length : failures.length + 2;
    const guarded = condition ? builder.stepIf(name, guard, handler) : builder.step(name, handler);
    return guarded.withRetry({ maxAttempts, delayMs: 0, stepTimeout: 1, shouldRetry });
  }

  parallel(builder, name: string, { branches }) {
    const handlers = branches.map(({ edits, turns: count, how }, index) => async (context) => {
      this.state = context.state;
      this.editInPlace(`${name} 1`, context, edits);
      await turns(count);
      if (how === 'throw') this.fail(`branch ${index + 1}`);
      if (how === 'childThrows') await this.runChild({ fails: true });
    });
    return builder.parallel(name, 'shallow', ...handlers);
  }

  event(builder, name: string) {
    return builder.event('orders', () => ({ eventType: 'priced', amount: this.number() }), name);
  }

  break(builder, _name: string, { isTaken }) {
    return builder.breakIf(
      () => Boolean(isTaken),
      () => ({ cached: this.number() }),
    );
  }

  private leave(name: string, status: string, { state, input }, result?: object) {
    if (this.steps.at(-1)?.name === name) this.steps.pop();
    this.steps.push({ name, status, ...structuredClone({ state: { ...state, ...result }, input }) });
  }

  private observer() {
    return {
      onStepStart: (name) => void this.children.set(name, []),
      onStepComplete: (name, result, _ms, context) =>
        this.leave(name, 'completed', context, name.startsWith('break_') ? {} : result),
      onStepError: (name, _error, _ms, context) => this.leave(name, 'failed', context),
      onStepSkipped: (name, context) => this.leave(name, 'skipped', context),
    };
  }
}
