import type { StepScope } from './scope.js';
import { EventStream } from '../sinks/classic/event-stream.js';
import { redactingSink } from './redacting-sink.js';
import type { ObserverEvent } from '../protocol/classic.js';
import { ClassicView } from '../sinks/classic/view.js';
import { noteForLauncher, isEnabled } from '../shared/launch-notes.js';
import { quietly } from '../shared/quietly.js';
import { Channel } from '../sinks/transport/channel.js';
import { policyFor, type CaptureOptions } from '../values/policy.js';
import { moreFields, Recording, type RecordingOptions, type Sink } from './recording.js';
import { shared } from './registry.js';

export interface ConsoleObserverOptions extends CaptureOptions {
  /** How many executions `.events` keeps. Default 100. */
  maxExecutions?: number;
  /** How `.events` reports state. `'off'` also keeps state from the console. Default `'diff'`. */
  stateCapture?: 'diff' | 'full' | 'off';
  /** Runs after the default redaction, on everything that leaves the process. Return `null` to drop the event. */
  redact?: (event: ObserverEvent) => ObserverEvent | null;
  /** Whether consoles may connect. By default they may, unless `NODE_ENV` is `production`. */
  enabled?: boolean;
}

const LARGE_STATE = 1e6;

/** One set of options, and the two places that its recordings go: `.events` and the thread's socket. */
export class Recorder {
  readonly events: EventStream;
  private readonly channel: Channel | undefined;
  private readonly recording: RecordingOptions;

  constructor(private readonly options: ConsoleObserverOptions) {
    const { maxExecutions, stateCapture, redact, enabled = isEnabled() } = options;
    this.events = new EventStream(maxExecutions);
    this.recording = { policy: policyFor(options), tracksState: stateCapture !== 'off' };
    if (stateCapture === 'full') {
      this.recording.onStateSize = (size) => {
        if (size < LARGE_STATE) return;
        this.recording.onStateSize = undefined;
        console.warn(
          "prose-observer: a flow's state is over 1 MB, and stateCapture: 'full' copies it for every step. Use 'diff'.",
        );
      };
    }
    if (enabled)
      this.channel = shared.channel ??= quietly(() => new Channel(shared.instance, () => shared.answers?.()));
    if (redact) shared.redacting = this;
  }

  /** @internal Whether recordings go anywhere but `.events`. */
  get isHeard(): boolean {
    return Boolean(this.channel ?? shared.openTap);
  }

  /** @internal `details` is JSON for more fields of `flow.start`. */
  begin(
    flowName: string,
    input: unknown,
    details: string = '',
    parent: StepScope | undefined = shared.scopes.getStore(),
  ): Recording {
    if (!shared.executions) noteForLauncher('flow');
    const id = `${shared.instance}-${++shared.executions}`;
    const { channel, options } = this;
    const view = new ClassicView(options.stateCapture === 'full');
    const feed = this.events.feed(id, view);
    const tap = shared.openTap?.();
    const send: Sink = (event, type) => {
      channel?.send(id, event, type);
      tap?.take(event, type);
    };
    const sink: Sink = options.redact
      ? redactingSink(options.redact, view, this.recording.policy, feed.add, send)
      : (event, type) => {
          send(event, type);
          feed.addEncoded(event);
        };
    const recording = new Recording(id, sink, this.recording, tap);
    const nesting = parent && { id: parent.recording.id, call: parent.call, branch: parent.branch };
    recording.start(flowName, input, nesting ? moreFields({ parent: nesting }) + details : details);
    return recording;
  }
}
