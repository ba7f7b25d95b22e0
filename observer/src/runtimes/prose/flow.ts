// What is known of a flow from the builder calls that made it.
import type { PlannedStep, Site, StepKind } from '../../protocol/events.js';
import { siteOf } from '../../recording/call-site.js';
import type { Layer } from '../../recording/options.js';
import type { Caller } from '../../shared/caller.js';

export interface ExecuteOptions {
  observer?: object;
  correlationId?: string;
  throwOnError?: boolean;
  durability?: { runId?: string; store?: object };
  timeout?: number;
  stepTimeout?: number;
  signal?: AbortSignal;
}

/** What Prose's `build()` returns. */
export interface ProseFlow {
  name: string;
  steps: { name: string; type: StepKind; condition?: unknown }[];
  execute: (input: unknown, deps: unknown, options?: ExecuteOptions) => Promise<unknown>;
}

export interface BuilderCall {
  name: string;
  addsStep: boolean;
  caller: Caller;
  args: unknown[];
  /** What Prose was given for `args`. */
  traced: unknown[];
}

/** The builder calls that led to a builder. A builder's own fields are private. */
export interface Chain {
  /** The builder that the first call was made on. */
  root: object;
  calls: BuilderCall[];
  /** Calls one of Prose's own methods, unwrapped. */
  callProse: (builder: object, name: string, args: unknown[]) => unknown;
}

export interface FlowShape {
  name: string;
  site: Site | undefined;
  plan: PlannedStep[];
  steps: Map<string, { kind: StepKind; isConditional: boolean }>;
  isMapped: boolean;
  hasConditions: boolean;
  /** The whole chain was built with wrapped methods. */
  seesConditions: boolean;
}

export class BuiltFlow {
  /** The options of the console observers that it was last passed. */
  lastLayers: Layer[] | undefined;
  private knownShape: FlowShape | undefined;

  constructor(
    private readonly flow: ProseFlow,
    readonly chain: Chain,
    private readonly builtBy: Caller,
  ) {}

  /** Formatting call sites is slow, so this waits for the first execution. */
  get shape(): FlowShape {
    return (this.knownShape ??= this.readShape());
  }

  private readShape(): FlowShape {
    const { flow, chain } = this;
    // A chain that began before Prose was instrumented lacks its first calls.
    const calls = chain.calls.filter(({ addsStep }) => addsStep);
    const missing = flow.steps.length - calls.length;
    const flowSite = siteOf(this.builtBy);
    const steps: FlowShape['steps'] = new Map();
    const plan = flow.steps.map(({ name, type, condition }, index): PlannedStep => {
      const call = calls[index - missing];
      const site = siteOf(call?.caller);
      const kind = call?.name === 'parallel' ? 'parallel' : type;
      steps.set(name, { kind, isConditional: Boolean(condition) });
      return { name, kind, site: site && site.file === flowSite?.file ? { ...site, file: undefined } : site };
    });
    return {
      name: String(flow.name),
      site: flowSite,
      plan,
      steps,
      isMapped: chain.calls.some(({ name }) => name === 'map'),
      hasConditions: flow.steps.some(({ condition }) => condition),
      seesConditions: missing === 0,
    };
  }
}
