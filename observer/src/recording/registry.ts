import { AsyncLocalStorage } from 'node:async_hooks';
import { randomBytes } from 'node:crypto';
import type { StepScope } from './scope.js';
import type { Questions } from '../protocol/rerun.js';
import type { Channel } from '../sinks/transport/channel.js';
import type { Recorder } from './recorder.js';
import type { Tap } from './recording.js';

/** What the copies of this package in one thread (preload, ESM, CommonJS) have in common. */
interface Registry {
  instance: string;
  executions: number;
  channel?: Channel;
  /** Set while an instrumented flow calls the app's own observer, which may be or contain a console observer. */
  relay?: { recorder?: Recorder };
  /** The newest recorder with a `redact` function. */
  redacting?: Recorder;
  /** The attempt that the running code belongs to. */
  scopes: AsyncLocalStorage<StepScope | undefined>;
  instrument?: (prototype: object, recorder?: Recorder, isFallback?: boolean) => void;
  /** Set by the OpenTelemetry entry, which then hears every recording. */
  openTap?: () => Tap;
  /** Set once Prose is instrumented. */
  answers?: () => Promise<Questions>;
  provideDeps?: (flowName: string) => unknown;
}

// Raise the number whenever the shape of anything in the registry changes.
const KEY = Symbol.for('prose-observer.registry.1');

export const shared: Registry = ((globalThis as { [KEY]?: Registry })[KEY] ??= {
  instance: randomBytes(6).toString('hex'),
  executions: 0,
  scopes: new AsyncLocalStorage(),
});
