import * as vscode from 'vscode';
import type { Traces } from '../../core/workspace/traces.js';
import { positionOf } from '../open-source.js';

/** Shows the faults that the index finds in chains as diagnostics. */
export function reportProblems({ index }: Traces): vscode.Disposable {
  const collection = vscode.languages.createDiagnosticCollection('prose');
  const update = (): void => {
    // Flows that share a chain share its faults.
    const problems = new Map(
      index.flows.flatMap((flow) => flow.problems).map((problem) => [JSON.stringify(problem), problem]),
    );
    collection.clear();
    collection.set(
      [...problems.values()].map(({ location, length, severity, message }) => {
        const start = positionOf(location);
        const level = severity === 'error' ? vscode.DiagnosticSeverity.Error : vscode.DiagnosticSeverity.Warning;
        const diagnostic = Object.assign(
          new vscode.Diagnostic(new vscode.Range(start, start.translate(0, length)), message, level),
          { source: 'Prose' },
        );
        return [vscode.Uri.file(location.file), [diagnostic]] as const;
      }) as [vscode.Uri, readonly vscode.Diagnostic[]][],
    );
  };
  update();
  return vscode.Disposable.from(collection, index.changed.on(update));
}
