// What each of Prose's builder methods adds to a chain.
import ts from 'typescript';
import { breakName } from '../../../model/breaks.js';
import type { StepDefinition } from '../definitions.js';
import { handlerSource } from '../handler.js';
import { locationOf, nameText, sourceOf } from '../project.js';
import type { Evaluator } from './evaluator.js';
import { propertyOf, textOf, UNKNOWN, type Argument, type BuilderValue, type ChainStep, type Known } from './values.js';

/** `(ctx) => ctx.state.isVip` reads better as `ctx.state.isVip`. */
function conditionText({ node }: Argument): string {
  return sourceOf(ts.isArrowFunction(node) && !ts.isBlock(node.body) ? node.body : node);
}

function retryOf(argument: Argument | undefined): StepDefinition['retry'] {
  const options = argument?.value();
  if (!argument || !options || options.kind === 'constant') return undefined;
  const attempts = propertyOf(options, 'maxAttempts');
  return {
    maxAttempts: attempts.kind === 'constant' ? Number(attempts.value) || undefined : undefined,
    source: sourceOf(argument.node),
  };
}

/** Whether the steps so far are exactly those that Prose will see. */
const isCertain = (steps: ChainStep[]): boolean => steps.every((step) => step.kind !== 'unknown' && !step.isOptional);

function withRetry(builder: BuilderValue, method: ts.Node, options: Argument | undefined): BuilderValue {
  const last = builder.steps.at(-1);
  if (last && last.kind !== 'break')
    return { ...builder, steps: builder.steps.with(-1, { ...last, retry: retryOf(options) }) };
  if (last?.isOptional) return builder;
  const message = `withRetry has no effect ${last ? 'after breakIf' : 'before the first step'}. Put it after the step that should be retried.`;
  return {
    ...builder,
    idleRetries: [
      ...builder.idleRetries,
      { location: locationOf(method), length: method.getWidth(), severity: 'warning', message },
    ],
  };
}

function pipe(
  builder: BuilderValue,
  call: ts.CallExpression,
  method: ts.Node,
  extend: Argument | undefined,
  evaluator: Evaluator,
): BuilderValue {
  const callee = extend?.value();
  const extended =
    callee?.kind === 'function' ? evaluator.call(callee, [{ node: call, value: () => builder }]) : UNKNOWN;
  const label = extend ? sourceOf(extend.node, 40) : 'pipe';
  if (extended.kind !== 'builder') return unknownSteps(builder, call, method, label);
  const group = { label: extend && ts.isFunctionLike(extend.node) ? 'pipe' : label, site: locationOf(method) };
  return {
    ...extended,
    steps: extended.steps.map((step, index) => (index < builder.steps.length ? step : { ...step, group })),
  };
}

function unknownSteps(builder: BuilderValue, call: ts.CallExpression, method: ts.Node, label: string): BuilderValue {
  const handler = { problem: `what ${label} adds to the flow is decided at run time, or is outside this workspace` };
  return {
    ...builder,
    steps: [
      ...builder.steps,
      { label, kind: 'unknown', site: locationOf(method), handler, call, readers: [UNKNOWN], writers: [UNKNOWN] },
    ],
  };
}

/** `isForeign` is for a builder that was passed to a function that cannot be read. */
export function callBuilderMethod(
  builder: BuilderValue,
  call: ts.CallExpression,
  method: ts.Node,
  args: Argument[],
  evaluator: Evaluator,
  isForeign?: boolean,
): Known {
  const add = (
    kind: ChainStep['kind'],
    name: Argument | string | undefined,
    handlers: (Argument | undefined)[],
    rest?: Partial<ChainStep>,
  ): BuilderValue => {
    const known = typeof name === 'object' ? textOf(name.value()) : name;
    const values = handlers.map((handler) => handler?.value() ?? UNKNOWN);
    const merges = kind === 'step' || kind === 'transaction' || kind === 'parallel';
    const step: ChainStep = {
      name: known,
      label: known ?? (typeof name === 'object' ? sourceOf(name.node, 40) : method.getText()),
      kind,
      site: locationOf(method),
      handler: handlers.length === 1 ? handlerSource(handlers[0]) : { location: locationOf(method) },
      call,
      writers: merges ? values : [],
      ...rest,
      readers: [...values, ...(rest?.readers ?? [])],
    };
    return { ...builder, steps: [...builder.steps, step] };
  };
  const [first, second, third, fourth] = args;
  const channel = first && (textOf(first.value()) ?? sourceOf(first.node, 40));

  switch (isForeign ? undefined : nameText(method)) {
    case 'validate':
      return add('validate', first, [second]);
    case 'step':
      return add('step', first, [second], { retry: retryOf(third) });
    case 'stepIf':
      return add('step', first, [third], {
        retry: retryOf(fourth),
        condition: second && conditionText(second),
        readers: [second?.value() ?? UNKNOWN],
      });
    case 'transaction':
      return add('transaction', first, [second]);
    case 'event':
      return add('event', third ?? 'publishEvent', [second], { channel });
    case 'events': {
      const builders = second?.value();
      return add('event', third ?? 'publishEvents', builders?.kind === 'array' ? builders.items : [second], {
        channel,
      });
    }
    case 'breakIf': {
      const name = isCertain(builder.steps) ? breakName(builder.steps.length) : undefined;
      return add('break', name, [first], {
        condition: first && conditionText(first),
        readers: second ? [second.value()] : [],
      });
    }
    case 'parallel':
      return add('parallel', first, args.slice(2), {
        strategy: textOf(second?.value()),
        branches: args.slice(2).map(handlerSource),
      });
    case 'withRetry':
      return withRetry(builder, method, first);
    case 'pipe':
      return pipe(builder, call, method, first, evaluator);
    case 'map':
      return { ...builder, map: first };
    case 'build':
      return { kind: 'object', get: () => undefined };
    default:
      return unknownSteps(builder, call, method, sourceOf(method, 40));
  }
}
