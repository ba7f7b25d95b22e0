import type { Location } from '../model/location.js';
import { stepStats } from '../model/stats.js';
import type { Traces } from '../workspace/traces.js';
import type { Route } from './route.js';
import { joined, runsText } from './written.js';

const MOST_ON_A_LINE = 3;

export interface Lens {
  location: Location;
  title: string;
  route: Route;
}

export function lensesIn({ directory }: Traces, file: string): Lens[] {
  const lenses = directory.all().flatMap((flow): Lens[] => {
    const { key: flowKey, name, definition } = flow;
    if (!definition) return [];
    const executions = directory.counted(flow);
    const view = executions.length ? 'catalog' : 'graph';
    const handlers = definition.steps.flatMap((step) =>
      (step.branches ?? [step.handler]).flatMap((source) =>
        'location' in source && source.location.file === file ? [{ step, ...source }] : [],
      ),
    );
    // A column of "never run" within a chain would say nothing that the flow's own lens does not.
    const shown = handlers.filter(
      (handler) => handler.step.kind !== 'break' && (executions.length || handler.name !== undefined),
    );
    const stats = shown.length
      ? stepStats(
          executions,
          shown.map(({ step }) => step.label),
        )
      : [];
    const stepLenses = shown.map(({ step, location }): Lens => ({
      location,
      title: joined([
        location.file === step.site.file ? step.label : `${name} › ${step.label}`,
        runsText({
          ...stats.find((each) => each.name === step.label)!,
          testRuns: executions.length ? 0 : flow.executions.length,
        }),
      ]),
      route: { view, flowKey, step: step.label },
    }));
    // A chain that several flows share has a lens at each `build()`.
    const location = (flow.where && definition.buildSite) || definition.location;
    const isShared = directory
      .all()
      .some(
        (other) =>
          other !== flow &&
          other.definition?.location.file === location.file &&
          other.definition.location.line === location.line,
      );
    return location.file === file
      ? [
          { location, title: joined([isShared && name, runsText(directory.brief(flow))]), route: { view, flowKey } },
          ...stepLenses,
        ]
      : stepLenses;
  });
  const counts = new Map<number, number>();
  return lenses.filter(
    ({ location: { line } }) => counts.set(line, (counts.get(line) ?? 0) + 1).get(line)! <= MOST_ON_A_LINE,
  );
}
