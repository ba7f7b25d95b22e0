export type FlowState = Record<string, unknown>;
export type EmptyState = Record<string, never>;

export interface DatabaseClient<Transaction = unknown> {
  transaction<Result>(run: (tx: Transaction) => Promise<Result>): Promise<Result>;
}

export interface FlowEvent {
  eventType: string;
  [field: string]: unknown;
}

export type BuiltEvents = FlowEvent | FlowEvent[] | void;

export interface FlowEventPublisher {
  publish(channel: string, event: FlowEvent): Promise<void> | void;
}

export interface BaseFlowDependencies {
  db?: DatabaseClient;
  eventPublisher?: FlowEventPublisher;
}

export interface FlowMeta {
  flowName: string;
  startedAt: Date;
  correlationId?: string;
  currentStep?: string;
  runId?: string;
  isResuming?: boolean;
  idempotencyKey?: string;
}

export interface FlowContext<Input, Deps extends BaseFlowDependencies, State extends FlowState> {
  readonly input: Readonly<Input>;
  state: State;
  deps: Deps;
  meta: FlowMeta;
  signal: AbortSignal;
}

export interface RetryOptions {
  maxAttempts: number;
  delayMs: number;
  backoffMultiplier?: number;
  maxDelayMs?: number;
  shouldRetry?: (error: Error) => boolean;
  stepTimeout?: number;
}

export interface FlowObserver<Input, Deps extends BaseFlowDependencies, State extends FlowState> {
  onFlowStart?: (flowName: string, input: Input) => void;
  onFlowComplete?: (flowName: string, output: State, duration: number) => void;
  onFlowError?: (flowName: string, error: Error, duration: number) => void;
  onFlowBreak?: (flowName: string, stepName: string, returnValue: unknown, duration: number) => void;
  onStepStart?: (stepName: string, context: FlowContext<Input, Deps, State>) => void;
  onStepComplete?: (
    stepName: string,
    result: unknown,
    duration: number,
    context: FlowContext<Input, Deps, State>,
  ) => void;
  onStepError?: (stepName: string, error: Error, duration: number, context: FlowContext<Input, Deps, State>) => void;
  onStepRetry?: (stepName: string, attempt: number, maxAttempts: number, error: Error) => void;
  onStepSkipped?: (stepName: string, context: FlowContext<Input, Deps, State>) => void;
}

export interface FlowCheckpoint {
  flowName: string;
  runId: string;
  input: unknown;
  state: FlowState;
  completedSteps: string[];
  status: 'running' | 'completed' | 'failed';
  breakValue?: unknown;
  failedStep?: { name: string; error: string };
  createdAt: Date;
  updatedAt: Date;
}

export interface DurabilityStore {
  load(runId: string): Promise<FlowCheckpoint | null | undefined>;
  save(checkpoint: FlowCheckpoint): Promise<void>;
  delete(runId: string): Promise<void>;
}

export interface FlowExecutionOptions<
  Input = unknown,
  Deps extends BaseFlowDependencies = BaseFlowDependencies,
  State extends FlowState = FlowState,
> {
  correlationId?: string;
  throwOnError?: boolean;
  timeout?: number;
  stepTimeout?: number;
  signal?: AbortSignal;
  observer?: FlowObserver<Input, Deps, State>;
  errorHandling?: { throwOnMissingDatabase?: boolean; throwOnMissingEventPublisher?: boolean };
  durability?: { store: DurabilityStore; runId: string };
}

export type AnyContext = FlowContext<unknown, BaseFlowDependencies, FlowState>;

export interface StepDefinition {
  name: string;
  type: 'validate' | 'step' | 'transaction' | 'event' | 'break';
  handler: (context: AnyContext, tx?: unknown) => unknown;
  condition?: (context: AnyContext) => boolean;
  retryOptions?: RetryOptions;
  channel?: string;
  builders?: ((context: AnyContext) => BuiltEvents | Promise<BuiltEvents>)[];
  breakValue?: (context: AnyContext) => unknown;
}

export interface FlowDefinition<Input, Deps extends BaseFlowDependencies, State extends FlowState, Output> {
  name: string;
  steps: StepDefinition[];
  execute(input: Input, deps: Deps, options?: FlowExecutionOptions<Input, Deps, State>): Promise<Output>;
}
