import ts from 'typescript';
import type { ChainEnd } from './definitions.js';
import { flowTypes } from './flow-types.js';
import { fileOf } from './project.js';

/** `build` is the method's name in `.build()`, and `origin` is where `createFlow` is called. */
export function chainEnd(build: ts.Node, origin: ts.Node): ChainEnd {
  let last: ts.Node = (build.parent as ts.PropertyAccessExpression).expression;
  while (
    ts.isCallExpression(last) &&
    ts.isPropertyAccessExpression(last.expression) &&
    last.expression.name.text === 'map'
  )
    last = last.expression.expression;
  const file = build.getSourceFile();
  const { line, character } = file.getLineAndCharacterOfPosition(last.end);
  const isImport = (statement: ts.Statement): boolean =>
    ts.isImportDeclaration(statement) ||
    (ts.isVariableStatement(statement) && /^[^=]+=\s*require\(/.test(statement.getText()));
  const lastImport = file.statements.findLast((statement) => isImport(statement) && statement.end < last.pos);
  return {
    location: { file: fileOf(build), line: line + 1, column: character + 1 },
    importLine: lastImport ? file.getLineAndCharacterOfPosition(lastImport.end).line + 2 : 1,
    types: origin.getSourceFile() === file ? flowTypes(origin) : {},
  };
}
