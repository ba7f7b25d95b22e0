// Positronic's brains and the procedures of ts-procedures, as chains like Prose's own.
import ts from 'typescript';
import { PROCEDURE_STEP, uniqueNames } from '../../../../observer/src/shared/step-names.js';
import type { Evaluator } from './evaluator/evaluator.js';
import { declarationOf } from './evaluator/scopes.js';
import { propertyOf, textOf, UNKNOWN, type Argument, type BuilderValue, type ChainStep } from './evaluator/values.js';
import { handlerSource } from './handler.js';
import { locationOf, nameText, sourceOf, unwrap, walk } from './project.js';

export const MAY_HOLD_OTHERS = /\bbrain(\s*[(<]|\s+as\s)|\bCreate(Stream)?\s*[(<]/;

/** The methods that add a step to a brain, and the position of the function worth opening. */
const BRAIN_STEPS = new Map(
  Object.entries({ step: 1, prompt: 1, brain: -1, map: 2, wait: 1, handle: 1, page: 1, guard: 0 }),
);
const DEEPEST = 500;

/** The name that a callee was declared or imported under. */
function calleeName(callee: ts.Node): string | undefined {
  if (ts.isPropertyAccessExpression(callee)) return callee.name.text;
  const declaration = ts.isIdentifier(callee) ? declarationOf(callee) : undefined;
  const isRenamed = declaration && (ts.isImportSpecifier(declaration) || ts.isBindingElement(declaration));
  return nameText((isRenamed && declaration.propertyName) || callee);
}

const chainOf = (origin: ts.Node, name: Argument, steps: ChainStep[]): BuilderValue => ({
  kind: 'builder',
  name,
  origin,
  steps,
  idleRetries: [],
});

function stepOf(
  call: ts.CallExpression,
  site: ts.Node,
  name: string | undefined,
  label: string,
  handler: Argument | undefined,
): ChainStep {
  const source = handler ? handlerSource(handler) : { location: locationOf(site) };
  return {
    name,
    label,
    kind: 'step',
    site: locationOf(site),
    handler: source,
    call,
    readers: [handler?.value() ?? UNKNOWN],
    writers: [UNKNOWN],
  };
}

/** Projects import `brain` from a file of their own, so it is known by its name and by what is called on it. */
function brainAt(given: ts.Node, evaluator: Evaluator, depth: number = 0): BuilderValue | undefined {
  const node = unwrap(given);
  if (depth > DEEPEST) return undefined;
  if (ts.isIdentifier(node)) {
    const declaration = declarationOf(node);
    return declaration && ts.isVariableDeclaration(declaration) && declaration.initializer
      ? brainAt(declaration.initializer, evaluator, depth + 1)
      : undefined;
  }
  if (!ts.isCallExpression(node)) return undefined;
  const callee = unwrap(node.expression);
  const args = evaluator.argumentsOf(node.arguments, undefined);
  const earlier = ts.isPropertyAccessExpression(callee) ? brainAt(callee.expression, evaluator, depth + 1) : undefined;
  if (!earlier || !ts.isPropertyAccessExpression(callee)) {
    const [title] = args;
    if (calleeName(callee) !== 'brain' || !title || args.length > 1) return undefined;
    const value: Argument['value'] = () =>
      title.value().kind === 'object' ? propertyOf(title.value(), 'title') : title.value();
    return chainOf(callee, { node: title.node, value }, []);
  }
  const method = callee.name.text;
  const position = BRAIN_STEPS.get(method);
  if (position === undefined) return method.startsWith('with') ? earlier : undefined;
  const title = args[method === 'guard' ? 1 : 0];
  const name = title ? textOf(title.value()) : 'Guard';
  const handler = args[position];
  const step = stepOf(
    node,
    callee.name,
    name,
    name ?? sourceOf(title!.node, 40),
    handler && !ts.isObjectLiteralExpression(handler.node) ? handler : undefined,
  );
  return { ...earlier, steps: [...earlier.steps, step] };
}

function procedureAt(call: ts.CallExpression, evaluator: Evaluator): BuilderValue | undefined {
  const callee = unwrap(call.expression);
  if (call.arguments.length !== 3 || !/^Create(Stream)?$/.test(calleeName(callee) ?? '')) return undefined;
  const [name, , handler] = evaluator.argumentsOf(call.arguments, undefined);
  if (!name || !handler || !['function', 'unknown'].includes(handler.value().kind)) return undefined;
  const site = ts.isPropertyAccessExpression(callee) ? callee.name : callee;
  return chainOf(site, name, [{ ...stepOf(call, site, PROCEDURE_STEP, PROCEDURE_STEP, handler), writers: [] }]);
}

export function otherChainsIn(tree: ts.SourceFile, evaluator: Evaluator): BuilderValue[] {
  const ends: BuilderValue[] = [];
  walk(tree, (node) => {
    const chain = ts.isCallExpression(node) && (procedureAt(node, evaluator) ?? brainAt(node, evaluator));
    // The outermost call of a chain comes first, and its inner ones are only its beginning.
    const isKnown = chain && ends.some(({ steps }) => steps[chain.steps.length - 1]?.call === chain.steps.at(-1)?.call);
    if (chain && chain.steps.length && !isKnown) ends.push(chain);
  });
  const isContinued = ({ steps }: BuilderValue): boolean =>
    ends.some(
      (other) => other.steps.length > steps.length && other.steps[steps.length - 1]!.call === steps.at(-1)!.call,
    );
  return ends
    .filter((chain) => !isContinued(chain))
    .map((chain) => {
      const names = uniqueNames(chain.steps.map(({ name }) => name));
      return {
        ...chain,
        steps: chain.steps.map((step, index) => ({ ...step, name: names[index], label: names[index] ?? step.label })),
      };
    });
}
