import type { LiveConsole } from '../live-console.js';
import { messageOf, type Disposable } from '../support/signal.js';
import type { Traces } from '../traces.js';
import { flowReport, latestExecutions } from '../views/catalog.js';
import { buildGraph } from '../views/graph.js';
import { inspect } from '../views/inspection.js';
import { buildTrace } from '../views/trace.js';
import type { HostAction, HostMessage, Located, PanelMessage, Requests, Route } from './types.js';

/** What differs between the editor and a browser. */
export interface PanelHost {
  post(message: HostMessage): void;
  open(source: Exclude<Located, { problem: string }>): ReturnType<Requests['openSource']>;
  copy?: (text: string) => Promise<void>;
  onViewing?: (execution: string | undefined) => void;
  actions?: Partial<Record<HostAction, () => void>>;
}

function requestsFor(traces: Traces, live: LiveConsole | undefined, host: PanelHost): Requests {
  return {
    overview: () => ({
      flows: traces.directory.all().map((flow) => traces.directory.brief(flow)),
      latest: latestExecutions(traces),
      processes: live?.intake.processes() ?? [],
      notices: live?.notices.all ?? [],
      actions: Object.keys(host.actions ?? {}) as HostAction[],
    }),
    trace: (id) => buildTrace(traces, id),
    inspect: (ref) => inspect(traces, ref),
    flowReport: (flowKey) => flowReport(traces, flowKey),
    graph: (flowKey, execution) => buildGraph(traces, flowKey, execution ?? undefined),
    viewing: (execution) => host.onViewing?.(execution ?? undefined),
    feed: (after) => traces.feed.after(after),
    locate: (target) => traces.locator.locate(target),
    async openSource(target) {
      const located = await traces.locator.locate(target);
      return 'problem' in located ? located : { problem: located.caveat, ...(await host.open(located)) };
    },
    async copy(text) {
      await host.copy?.(text);
      return Boolean(host.copy);
    },
    perform: (action) => host.actions?.[action]?.(),
    dismissNotice: (id) => live?.notices.dismiss(id),
  };
}

/** One panel's conversation with the console. Nothing is sent before the panel says that it is ready. */
export class PanelSession implements Disposable {
  private readonly requests: Requests;
  private readonly subscription: Disposable;
  private isReady = false;
  private pendingRoute: Route | undefined;

  constructor(
    traces: Traces,
    live: LiveConsole | undefined,
    private readonly host: PanelHost,
  ) {
    this.requests = requestsFor(traces, live, host);
    this.subscription = traces.changed.on((executions) => this.isReady && host.post({ type: 'changed', executions }));
  }

  reveal(route: Route): void {
    this.pendingRoute = this.isReady ? undefined : route;
    if (this.isReady) this.host.post({ type: 'reveal', route });
  }

  /** A hidden webview is unloaded, and says when it is back. */
  pause(): void {
    this.isReady = false;
  }

  async receive(message: PanelMessage): Promise<void> {
    if (message.type === 'ready') {
      this.isReady = true;
      if (this.pendingRoute) this.reveal(this.pendingRoute);
      return;
    }
    const { id, method, args } = message;
    try {
      if (!Object.hasOwn(this.requests, method)) throw new Error(`Unknown request ${method}`);
      const result: unknown = await (this.requests[method] as (...args: unknown[]) => unknown)(...args);
      this.host.post({ type: 'response', id, result });
    } catch (error) {
      this.host.post({ type: 'response', id, error: messageOf(error) });
    }
  }

  dispose(): void {
    this.subscription.dispose();
  }
}
