import type { Site } from '../../../observer/src/protocol/events.js';
import type { Execution } from '../model/execution.js';
import type { Location } from '../model/location.js';
import type { RowRef } from '../model/row-ref.js';
import { isEditedSince, stepNamesOf } from '../model/steps.js';
import type { Summary } from '../model/summary.js';
import type { HandlerSource, StepDefinition } from '../source/index/definitions.js';
import type { FlowIndex } from '../source/index/flow-index.js';
import type { WorkspacePaths } from '../source/paths.js';
import type { ExecutionStore } from '../storage/store.js';
import { SEVERAL_OF_ONE_NAME, type FlowDirectory } from './flow-directory.js';
import { FrameLocator, type FrameTarget } from './frame-locator.js';
import type { Located } from './located.js';
import { writtenStep } from './written-steps.js';

export type SourceTarget = { row: RowRef } | { flowKey: string; step?: string; branch?: number } | FrameTarget;

export type { Located };

/** Finds the source of flows, steps and stack frames, or says why it cannot. */
export class Locator {
  readonly frames: FrameLocator;

  constructor(
    private readonly store: ExecutionStore,
    private readonly directory: FlowDirectory,
    private readonly index: FlowIndex,
    private readonly paths: WorkspacePaths,
  ) {
    this.frames = new FrameLocator(store, directory, index, paths);
  }

  async locate(target: SourceTarget): Promise<Located> {
    if ('frame' in target) return this.frames.locate(target);
    await this.index.ready();
    if ('row' in target) return this.row(target.row);
    const flow = this.directory.get(target.flowKey);
    if (!flow) return { problem: 'That flow is no longer in the workspace or among the executions.' };
    const ran = flow.executions.findLast(
      (summary) => target.step === undefined || summary.stepNames.includes(target.step),
    );
    const step = flow.definition?.steps.find((candidate) => candidate.label === target.step);
    if (step) return this.handler(step.branches?.[target.branch ?? -1] ?? step.handler, step);
    if (flow.definition && target.step === undefined) return this.found(flow.definition.location);
    if (!ran) return { problem: `${flow.name} no longer has a step named ${target.step}.` };
    return this.row({
      execution: ran.id,
      step: target.step === undefined ? undefined : ran.stepNames.indexOf(target.step),
    });
  }

  private async row(ref: RowRef): Promise<Located> {
    const execution = this.store.execution(ref.execution);
    const summary = this.store.summary(ref.execution);
    if (!execution || !summary) return { problem: 'That execution is no longer kept.' };
    const call = execution.steps[ref.step ?? -1]?.attempts[ref.attempt ?? -1]?.calls?.[ref.span ?? -1];
    if (call?.site?.file)
      return this.frames.locate({ frame: { ...call.site, file: call.site.file }, execution: execution.id });
    if (call?.protocol) {
      const step = await this.row({ ...ref, span: undefined, part: undefined });
      return 'location' in step
        ? { ...step, caveat: 'This is the step. No line of the app’s was on the stack of that call.' }
        : step;
    }
    const definition = this.directory.definitionOf(summary);
    const names = stepNamesOf(execution, definition);
    const name = ref.step === undefined || ref.part ? undefined : names[ref.step];
    if (definition && name === undefined) {
      return ref.part === 'map' && definition.map && 'location' in definition.map
        ? this.found(definition.map.location)
        : this.found(definition.location);
    }
    const planned = execution.plan?.map((each) => each.name) ?? names;
    const step = definition && name !== undefined ? writtenStep(definition, name, planned) : undefined;
    const site = recordedSite(execution, name);
    if (step && !(step.kind === 'unknown' && site))
      return this.handler(step.branches?.[ref.branch ?? -1] ?? step.handler, step);
    if (definition && (!site || isEditedSince(execution, definition))) {
      return {
        problem: `${this.paths.label(definition.location.file)} has no step named ${name} in ${execution.flow}. It may have been renamed or removed since this ran.`,
      };
    }
    return site ? this.frames.locate({ frame: site, execution: execution.id }) : { problem: this.whyUnknown(summary) };
  }

  /** A handler that cannot be followed still has its place in the chain. */
  private handler(source: HandlerSource, step: StepDefinition): Located {
    return 'location' in source
      ? { ...this.found(source.location), handler: source.facts }
      : { ...this.found(step.site), caveat: `This is the step in its chain, because ${source.problem}.` };
  }

  private found(location: Location): Located {
    return { location, label: this.paths.place(location) };
  }

  private whyUnknown(summary: Summary): string {
    const { flow } = summary;
    if (this.index.problem) return `The source of ${flow} is unknown, because ${this.index.problem}.`;
    const count = this.index.flows.filter((definition) => definition.name === flow).length;
    if (count && this.directory.flowOf(summary)?.where !== SEVERAL_OF_ONE_NAME)
      return `No flow named ${flow} is in the source of the folder that this ran in.`;
    return count > 1
      ? `${count} flows are named ${flow}, and this execution fits more than one. Rename one, or use Prose: Run with Console, which records where each was built.`
      : `No flow named ${flow} is in this workspace's source. It may be in a dependency, in an ignored file, or named at run time.`;
  }
}

function recordedSite({ plan, site }: Execution, step: string | undefined): Location | undefined {
  const place: Site | undefined = step === undefined ? site : plan?.find((planned) => planned.name === step)?.site;
  const file = place?.file ?? site?.file;
  return place && file !== undefined ? { ...place, file } : undefined;
}
