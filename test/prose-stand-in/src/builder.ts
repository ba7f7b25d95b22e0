import { execute, type Mapper } from './execute.js';
import type {
  AnyContext,
  BaseFlowDependencies,
  BuiltEvents,
  DatabaseClient,
  EmptyState,
  FlowContext,
  FlowDefinition,
  FlowExecutionOptions,
  FlowState,
  RetryOptions,
  StepDefinition,
} from './types.js';

type Handler<Input, Deps extends BaseFlowDependencies, State extends FlowState, Result> = (
  context: FlowContext<Input, Deps, State>,
) => Result;
type MaybePromise<T> = T | Promise<T>;
type Added<Result> = Awaited<Result> extends object ? Awaited<Result> : unknown;
type AddedByAll<Handlers> = Handlers extends [(context: never) => infer Result, ...infer Rest]
  ? Added<Result> & AddedByAll<Rest>
  : unknown;
type TransactionOf<Deps> = Deps extends { db: DatabaseClient<infer Transaction> } ? Transaction : unknown;
type Strategy = 'shallow' | 'deep' | 'error-on-conflict';

const isRecord = (value: unknown): value is FlowState => typeof value === 'object' && value !== null;

function merge(strategy: Strategy, into: FlowState, from: unknown): FlowState {
  const merged = { ...into };
  for (const [key, value] of Object.entries(isRecord(from) ? from : {})) {
    const earlier = merged[key];
    if (strategy === 'error-on-conflict' && key in merged) throw new Error(`Two parallel branches wrote '${key}'`);
    if (strategy !== 'deep' || !isRecord(earlier) || !isRecord(value)) merged[key] = value;
    else merged[key] = Array.isArray(earlier) ? earlier.concat(value) : merge(strategy, earlier, value);
  }
  return merged;
}

export class FlowBuilder<
  Input,
  Deps extends BaseFlowDependencies,
  State extends FlowState,
  Mapped = never,
  Exit = never,
> {
  readonly #name: string;
  readonly #steps: StepDefinition[];
  readonly #mapper: Mapper | undefined;

  constructor(name: string, steps: StepDefinition[] = [], mapper?: Mapper) {
    this.#name = name;
    this.#steps = steps;
    this.#mapper = mapper;
  }

  #add<Next extends FlowState, NextExit = Exit>(
    name: string,
    type: StepDefinition['type'],
    handler: unknown,
    rest?: object,
  ): FlowBuilder<Input, Deps, Next, Mapped, NextExit> {
    const step = { name, type, handler, ...rest } as StepDefinition;
    return new FlowBuilder(this.#name, [...this.#steps, step], this.#mapper);
  }

  validate(
    name: string,
    handler: Handler<Input, Deps, State, MaybePromise<void>>,
  ): FlowBuilder<Input, Deps, State, Mapped, Exit> {
    return this.#add(name, 'validate', handler);
  }

  step<Result>(
    name: string,
    handler: Handler<Input, Deps, State, Result>,
    retryOptions?: RetryOptions,
  ): FlowBuilder<Input, Deps, State & Added<Result>, Mapped, Exit> {
    return this.#add(name, 'step', handler, { retryOptions });
  }

  stepIf<Result>(
    name: string,
    condition: Handler<Input, Deps, State, boolean>,
    handler: Handler<Input, Deps, State, Result>,
    retryOptions?: RetryOptions,
  ): FlowBuilder<Input, Deps, State & Added<Result>, Mapped, Exit> {
    return this.#add(name, 'step', handler, { condition, retryOptions });
  }

  transaction<Result>(
    name: string,
    handler: (context: FlowContext<Input, Deps, State>, tx: TransactionOf<Deps>) => Result,
  ): FlowBuilder<Input, Deps, State & Added<Result>, Mapped, Exit> {
    return this.#add(name, 'transaction', handler);
  }

  event(
    channel: string,
    builder: Handler<Input, Deps, State, MaybePromise<BuiltEvents>>,
    name = 'publishEvent',
  ): FlowBuilder<Input, Deps, State, Mapped, Exit> {
    return this.events(channel, [builder], name);
  }

  events(
    channel: string,
    builders: Handler<Input, Deps, State, MaybePromise<BuiltEvents>>[],
    name = 'publishEvents',
  ): FlowBuilder<Input, Deps, State, Mapped, Exit> {
    return this.#add(name, 'event', undefined, { channel, builders });
  }

  breakIf<Value = State>(
    condition: Handler<Input, Deps, State, boolean>,
    breakValue?: Handler<Input, Deps, State, Value>,
  ): FlowBuilder<Input, Deps, State, Mapped, Exit | Value> {
    return this.#add(`break_${this.#steps.length}`, 'break', condition, { breakValue });
  }

  parallel<Handlers extends Handler<Input, Deps, State, unknown>[]>(
    name: string,
    strategy: Strategy,
    ...handlers: Handlers
  ): FlowBuilder<Input, Deps, State & AddedByAll<Handlers>, Mapped, Exit> {
    return this.#add(name, 'step', async (context: AnyContext) => {
      const results = await Promise.all(handlers.map((handler) => handler(context as FlowContext<Input, Deps, State>)));
      return results.reduce<FlowState>((merged, result) => merge(strategy, merged, result), {});
    });
  }

  withRetry(retryOptions: RetryOptions): FlowBuilder<Input, Deps, State, Mapped, Exit> {
    const last = this.#steps.at(-1);
    const steps = last && last.type !== 'break' ? this.#steps.with(-1, { ...last, retryOptions }) : this.#steps;
    return new FlowBuilder(this.#name, steps, this.#mapper);
  }

  pipe<Next>(extend: (builder: this) => Next): Next {
    return extend(this);
  }

  map<Output>(mapper: (input: Input, state: State) => Output): FlowBuilder<Input, Deps, State, Output, Exit> {
    return new FlowBuilder(this.#name, this.#steps, mapper as Mapper);
  }

  build(): FlowDefinition<Input, Deps, State, ([Mapped] extends [never] ? State : Mapped) | Exit> {
    const [name, steps, mapper] = [this.#name, this.#steps, this.#mapper];
    const repeated = steps.find((step, index) => steps.findIndex((other) => other.name === step.name) !== index);
    if (repeated) throw new Error(`Flow '${name}' has two steps named '${repeated.name}'`);
    return {
      name,
      steps,
      execute: (input, deps, options = {}) =>
        execute(name, steps, mapper, input, deps, options as FlowExecutionOptions) as Promise<never>,
    };
  }
}

export function createFlow<Input, Deps extends BaseFlowDependencies = never>(
  name: string,
): FlowBuilder<Input, Deps, EmptyState> {
  return new FlowBuilder(name);
}
