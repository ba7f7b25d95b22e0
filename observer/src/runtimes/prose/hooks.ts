/** The part of Prose's context that is read. Declared here so that this package needs none of Prose's types. */
export interface HookContext<Input = unknown, Deps = unknown, State = object> {
  input?: Input;
  deps?: Deps;
  state: State;
  meta: {
    flowName: string;
    startedAt?: Date;
    currentStep?: string;
    correlationId?: string;
    runId?: string;
    isResuming?: boolean;
  };
  signal?: AbortSignal;
}

/** A Prose observer, for any flow. */
export interface FlowHooks<Input = unknown, Deps = unknown, State = unknown> {
  onFlowStart(flowName: string, input: Input): void;
  onFlowComplete(flowName: string, state: State, ms: number): void;
  onFlowError(flowName: string, error: unknown, ms: number): void;
  onFlowBreak(flowName: string, stepName: string, value: unknown, ms: number): void;
  onStepStart(stepName: string, context: HookContext<Input, Deps, State>): void;
  onStepComplete(stepName: string, result: unknown, ms: number, context: HookContext<Input, Deps, State>): void;
  onStepError(stepName: string, error: unknown, ms: number, context: HookContext<Input, Deps, State>): void;
  onStepRetry(stepName: string, attempt: number, maxAttempts: number, error: unknown): void;
  onStepSkipped(stepName: string, context: HookContext<Input, Deps, State>): void;
}

export const HOOK_NAMES = [
  'onFlowStart',
  'onFlowComplete',
  'onFlowError',
  'onFlowBreak',
  'onStepStart',
  'onStepComplete',
  'onStepError',
  'onStepRetry',
  'onStepSkipped',
] as const;

export type HookName = (typeof HOOK_NAMES)[number];

/** Hooks that all go through one function. */
export function hooksCalling(call: (hook: HookName, args: unknown[]) => void): FlowHooks {
  const hooks: Partial<FlowHooks> = {};
  for (const hook of HOOK_NAMES) hooks[hook] = (...args: unknown[]) => call(hook, args);
  return hooks as FlowHooks;
}

export function callHook(observer: object | undefined, hook: HookName, args: unknown[]): void {
  (observer as Record<HookName, ((...args: unknown[]) => void) | undefined> | undefined)?.[hook]?.(...args);
}

export const isBreakStep = (stepName: string): boolean => /^break_\d+$/.test(stepName);
