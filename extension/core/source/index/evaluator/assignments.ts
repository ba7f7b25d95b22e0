// Which of the values that a variable is given it holds at some place.
import ts from 'typescript';
import type { Evaluator } from './evaluator.js';
import { assignmentsBefore } from './scopes.js';
import { either, truthOf, type Frames, type Known } from './values.js';

/** A variable's value at `use`, after any assignments to it. */
export function variableAt(
  declaration: ts.Node,
  use: ts.Node,
  frames: Frames | undefined,
  evaluator: Evaluator,
): Known {
  const isReassignable =
    ts.isParameter(declaration) ||
    (ts.isVariableDeclaration(declaration) && !(declaration.parent.flags & ts.NodeFlags.Const));
  const assignments = isReassignable ? assignmentsBefore(declaration, use) : [];
  const after = (count: number): Known => {
    const assignment = assignments[count - 1];
    if (!assignment) return evaluator.declared(declaration, frames);
    const runs = runsBefore(assignment, use, frames, evaluator);
    if (runs === false) return after(count - 1);
    const assigned = evaluator.evaluate(assignment.right, frames);
    if (runs) return assigned;
    const earlier = after(count - 1);
    // `let flow;` that is set once, in a test's set-up for example, can only mean that value.
    return earlier.kind === 'constant' && earlier.value === undefined && assignments.length === 1
      ? assigned
      : either(earlier, assigned);
  };
  return after(assignments.length);
}

/** Whether code on the way to `use` runs, if that can be said. */
function runsBefore(
  node: ts.Node,
  use: ts.Node,
  frames: Frames | undefined,
  evaluator: Evaluator,
): boolean | undefined {
  let runs: boolean | undefined = true;
  for (let inner = node; inner.parent.pos > use.pos || inner.parent.end < use.end; inner = inner.parent) {
    const outer = inner.parent;
    const truth = ts.isIfStatement(outer) ? truthOf(evaluator.evaluate(outer.expression, frames)) : undefined;
    if (ts.isIfStatement(outer) && truth !== undefined) {
      if (truth !== (inner === outer.thenStatement)) return false;
    } else if (!ts.isBlock(outer) && !ts.isExpressionStatement(outer)) {
      runs = undefined;
    }
  }
  return runs;
}
