import { statSync } from 'node:fs';
import { join, resolve } from 'node:path';
import type { Location } from '../core/model/location.js';
import { stepFacts } from '../core/present/written.js';
import type { FlowDefinition, HandlerSource } from '../core/source/index/definitions.js';
import { FlowIndex } from '../core/source/index/flow-index.js';
import { WorkspacePaths } from '../core/source/paths.js';
import { largest } from '../core/support/numbers.js';
import { printable, printJson, tell } from './output.js';

/** The documented form, in which whatever cannot be known without running the code is `null`. */
function asJson({ name, label, location, buildSite, steps, problems }: FlowDefinition, paths: WorkspacePaths): object {
  const place = ({ file, line, column }: Location): Location => ({ file: paths.label(file), line, column });
  const handlerOf = (handler: HandlerSource): Location | null =>
    'location' in handler ? place(handler.location) : null;
  return {
    name: name ?? null,
    label,
    location: place(location),
    built: buildSite !== undefined,
    steps: steps.map((step) => ({
      name: step.name ?? null,
      label: step.label,
      kind: step.kind,
      location: place(step.site),
      handler: handlerOf(step.handler),
      branches: step.branches?.map(handlerOf),
      condition: step.condition,
      retry: step.retry && { maxAttempts: step.retry.maxAttempts ?? null, source: step.retry.source },
      channel: step.channel,
      pipe: step.group?.label,
      optional: step.isOptional,
      reads: { keys: step.reads.keys, complete: !step.reads.isOpen },
      writes: { keys: step.writes.keys, complete: !step.writes.isOpen },
    })),
    problems: problems.map(({ severity, message, location: at }) => ({ severity, message, location: place(at) })),
  };
}

function asText({ label, location, buildSite, steps, problems }: FlowDefinition, paths: WorkspacePaths): string {
  const width = largest(
    steps.map((step) => step.label.length),
    0,
  );
  const lines = [
    `${label}  ${paths.place(location)}${buildSite ? '' : '  (never built)'}`,
    ...steps.map((step) => `  ${step.label.padEnd(width)}  ${stepFacts(step)}`.trimEnd()),
    ...problems.map(({ severity, message, location: at }) => `  ${severity} at line ${at.line}: ${message}`),
  ];
  return lines.map(printable).join('\n');
}

export async function printFlows(folder: string, { json }: { json?: boolean }): Promise<void> {
  const root = resolve(folder);
  if (!statSync(root, { throwIfNoEntry: false })?.isDirectory())
    throw new Error(`${folder} is not a folder. Name the folder that holds your source.`);
  const index = new FlowIndex(join(__dirname, 'index-worker.cjs'), [root], tell);
  await index.ready();
  index.dispose();
  if (index.problem) throw new Error(`the flows cannot all be listed, because ${index.problem}.`);
  const paths = new WorkspacePaths([root]);
  const flows = index.flows.toSorted((a, b) => a.label.localeCompare(b.label));
  if (json) printJson(flows.map((flow) => asJson(flow, paths)));
  else
    console.log(
      flows.map((flow) => asText(flow, paths)).join('\n\n') || `No createFlow() call from @celom/prose is in ${root}.`,
    );
}
