import type { BaseFlowDependencies, DurabilityStore, FlowCheckpoint, FlowObserver, FlowState } from './types.js';

type AnyObserver = FlowObserver<unknown, BaseFlowDependencies, FlowState>;

export class MemoryDurabilityStore implements DurabilityStore {
  readonly #checkpoints = new Map<string, FlowCheckpoint>();

  load(runId: string): Promise<FlowCheckpoint | null> {
    return Promise.resolve(this.#checkpoints.get(runId) ?? null);
  }

  save(checkpoint: FlowCheckpoint): Promise<void> {
    this.#checkpoints.set(checkpoint.runId, { ...checkpoint, state: { ...checkpoint.state } });
    return Promise.resolve();
  }

  delete(runId: string): Promise<void> {
    this.#checkpoints.delete(runId);
    return Promise.resolve();
  }
}

export class NoOpObserver implements AnyObserver {
  onFlowStart(): void {}
}

export class PinoFlowObserver implements AnyObserver {
  constructor(private readonly logger: { info(fields: object, message: string): void }) {}

  onFlowStart(flowName: string): void {
    this.logger.info({ flowName }, 'flow started');
  }

  onFlowComplete(flowName: string): void {
    this.logger.info({ flowName }, 'flow completed');
  }
}

export class DefaultObserver extends PinoFlowObserver {
  constructor() {
    super(console);
  }
}
