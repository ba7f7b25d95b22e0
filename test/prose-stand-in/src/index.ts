// A stand-in for @celom/prose, for the tests and the example only. See ../README.md.
export { createFlow, FlowBuilder } from './builder.js';
export { FlowExecutionError, TimeoutError, ValidationError } from './errors.js';
export { DefaultObserver, MemoryDurabilityStore, NoOpObserver, PinoFlowObserver } from './extras.js';
export type {
  BaseFlowDependencies,
  DatabaseClient,
  DurabilityStore,
  FlowCheckpoint,
  FlowContext,
  FlowDefinition,
  FlowEvent,
  FlowEventPublisher,
  FlowExecutionOptions,
  FlowObserver,
  FlowState,
  RetryOptions,
} from './types.js';
