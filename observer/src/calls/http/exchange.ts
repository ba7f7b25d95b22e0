// One request and its response, whichever client made them.
import { nameFor, type Call } from '../call.js';
import { Body, type Headers } from './body.js';

export interface Head {
  method: string;
  url: string;
  headers: Headers;
}

export function headersOf(entries: Iterable<[unknown, unknown]>): Headers {
  const headers = new Map<string, string>();
  for (const [name, value] of entries) {
    const key = String(name).toLowerCase();
    const text = Array.isArray(value) ? value.join(', ') : String(value);
    headers.set(key, headers.has(key) ? `${headers.get(key)}, ${text}` : text);
  }
  return Object.fromEntries(headers);
}

/** From names and values in turn. */
export const rawHeadersOf = (raw: unknown[]): Headers =>
  headersOf(raw.flatMap((name, at): [unknown, unknown][] => (at % 2 ? [] : [[name, raw[at + 1]]])));

export class Exchange {
  sent: Body;
  private received: Body;
  private response: { status: number; headers: Headers } | undefined;
  private hasStarted = false;
  private sizeReported = 0;

  constructor(
    readonly call: Call,
    private readonly driver: string,
    private readonly head: () => Head,
  ) {
    this.sent = new Body(call.leftOut);
    this.received = new Body(call.leftOut);
  }

  get hasResponse(): boolean {
    return this.response !== undefined;
  }

  /** Sends the request, or sends it again if more of its body has gone out since. */
  reportRequest(): void {
    if (this.hasStarted && this.sent.size === this.sizeReported) return;
    this.hasStarted = true;
    this.sizeReported = this.sent.size;
    this.call.start(() => {
      const { method, url, headers } = this.head();
      const name = nameFor(`${method} ${url.split(/[?#]/, 1)[0]}`);
      return {
        protocol: 'http',
        driver: this.driver,
        name,
        value: { method, url, headers, ...this.sent.describe(headers) },
      };
    });
  }

  respond(status: number, headers: Headers): void {
    this.reportRequest();
    this.response = { status, headers };
  }

  /** A body that outgrows the limit is reported then, since it may never end. */
  receive(chunk: unknown): void {
    const wasFull = this.received.isFull;
    this.received.add(chunk);
    if (!wasFull && this.received.isFull) this.progress();
  }

  progress(): void {
    if (this.response) this.call.progress(() => this.describe(false));
  }

  end(leftOut?: string): void {
    this.reportRequest();
    this.call.end(() => ({ ...this.describe(true), ...(leftOut && { leftOut }) }));
    this.release();
  }

  /** The app has all that it wants of the response, as when it follows a redirect or leaves a stream. */
  stop(): void {
    if (!this.call.isOver) this.end('stopped by the app');
  }

  fail(error: unknown): void {
    if (this.call.isOver) return;
    this.reportRequest();
    this.progress();
    this.call.fail(error);
    this.release();
  }

  private describe(isWhole: boolean): object {
    return { ...this.response, ...this.received.describe(this.response?.headers ?? {}, isWhole) };
  }

  /** The app may keep its request for long, and that keeps this. */
  private release(): void {
    this.sent = this.received = new Body('over');
    this.sizeReported = 0;
  }
}
