// What every module gains for a replay: its loops can be ended, and its use of module state is told.
import ts from 'typescript';
import type { Location } from '../../model/location.js';
import { moduleStateIn } from './module-state.js';
import {
  hasBody,
  lineOf,
  literal,
  runtimeCall,
  runtimeMember,
  runtimeStatement,
  startingWith,
  withBody,
} from './syntax.js';

const { factory } = ts;

/** The name keeps its place in the source, so that an exported variable is still found. */
function usesStatement(name: string, isCollection: boolean, source: ts.SourceFile): ts.Statement {
  const declared = source.statements
    .filter(ts.isVariableStatement)
    .flatMap(({ declarationList }) => [...declarationList.declarations])
    .find((declaration) => declaration.name.getText() === name)!;
  const value = factory.createArrowFunction(
    undefined,
    undefined,
    [],
    undefined,
    undefined,
    declared.name as ts.Identifier,
  );
  return runtimeStatement(
    'uses',
    factory.createStringLiteral(name),
    isCollection ? factory.createTrue() : factory.createFalse(),
    value,
  );
}

export const forReplay =
  (pauseAt: Location | undefined): ts.TransformerFactory<ts.SourceFile> =>
  (context) =>
  (transformed) => {
    const source = ts.getOriginalNode(transformed) as ts.SourceFile;
    const readers = moduleStateIn(source);
    const pausePosition = pauseAt && source.getPositionOfLineAndCharacter(pauseAt.line - 1, pauseAt.column - 1);

    /** The innermost function that holds the place. Its first statement is where the debugger shows the pause. */
    const pauseIn = (node: ts.Node, body: ts.Node): ts.Statement[] => {
      const holds = (each: ts.Node): boolean =>
        pausePosition !== undefined && each.getStart() <= pausePosition && pausePosition < each.end;
      const holdsInInner = (each: ts.Node): boolean =>
        (hasBody(each) && holds(each.body)) || Boolean(each.forEachChild(holdsInInner));
      if (!holds(body) || node.forEachChild((child) => child === body && holdsInInner(child))) return [];
      const pause = ts.setSourceMapRange(factory.createDebuggerStatement(), {
        pos: pausePosition!,
        end: pausePosition! + 1,
      });
      return [factory.createIfStatement(runtimeCall('shouldPause'), pause)];
    };

    const visit = (node: ts.Node): ts.Node => {
      const original = ts.getOriginalNode(node);
      if (ts.isMetaProperty(node) && node.keywordToken === ts.SyntaxKind.ImportKeyword) return runtimeMember('meta');
      const visited = (body: ts.Node): ts.ConciseBody => visit(body) as ts.ConciseBody;
      if (ts.isIterationStatement(node, false) && original.pos >= 0) {
        const guard = runtimeStatement('loop', literal(lineOf(source, original.getStart())));
        return withBody(node, node.statement, () => startingWith([guard], visited(node.statement)), visit, context);
      }
      if (hasBody(node) && hasBody(original) && original.pos >= 0) {
        const uses = [...(readers.get(original) ?? [])].map(([name, isCollection]) =>
          usesStatement(name, isCollection, source),
        );
        const first = [...uses, ...pauseIn(original, original.body)];
        if (first.length)
          return withBody(node, node.body, () => startingWith(first, visited(node.body)), visit, context);
      }
      return ts.visitEachChild(node, visit, context);
    };
    return visit(transformed) as ts.SourceFile;
  };

/** An ES module may declare a `require` of its own, so the calls that the compiler wrote for its imports get another name. */
export const renamingRequire: ts.TransformerFactory<ts.SourceFile> = (context) => (source) => {
  const visit = (node: ts.Node): ts.Node =>
    ts.isIdentifier(node) && node.text === 'require' && node.pos < 0
      ? factory.createIdentifier('__import')
      : ts.visitEachChild(node, visit, context);
  return visit(source) as ts.SourceFile;
};
