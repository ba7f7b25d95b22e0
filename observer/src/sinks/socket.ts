// The sink that leads to the consoles: the only place where an event becomes the JSON of the wire.
import { randomBytes } from 'node:crypto';
import type { RecordedEvent } from '../recording/events.js';
import type { Transport } from '../recording/recorder.js';
import type { Sink, SinkContext } from '../recording/sink.js';
import { quietly } from '../shared/quietly.js';
import { isEncoded } from '../values/encoded.js';

/** Takes each event as JSON without its opening brace, so that a sequence number can go in front. */
export interface Wire {
  send(id: string, event: string, type: string): void;
}

const MOST_NAMES = 1000;
const LONGEST_NAME = 100;

/** Types, fields and steps' names repeat endlessly, so the JSON that is made of each is kept. */
function remembering(write: (name: string) => string): (name: string) => string {
  const known = new Map<string, string>();
  return (name) => {
    let json = known.get(name);
    if (json !== undefined) return json;
    // Made flat, or each use would walk its parts again.
    json = Buffer.from(write(name)).toString();
    if (known.size >= MOST_NAMES) known.clear();
    if (name.length <= LONGEST_NAME) known.set(name, json);
    return json;
  };
}

const typeField = remembering((type) => `,"type":${JSON.stringify(type)}`);
const stepField = remembering((step) => `,"step":${JSON.stringify(step)}`);
const startOfField = remembering((field) => `,${JSON.stringify(field)}:`);
/** A flow's plan is the same array for all its executions. */
const jsonOfLists = new WeakMap<object, string>();

function jsonOf(content: unknown): string {
  if (typeof content === 'boolean' || Number.isFinite(content)) return `${content as number}`;
  if (isEncoded(content)) return content.encodedJson;
  if (!Array.isArray(content)) return JSON.stringify(content);
  const json = jsonOfLists.get(content) ?? JSON.stringify(content);
  jsonOfLists.set(content, json);
  return json;
}

/** Gives the function that writes one execution's events. */
export function serializerFor(id: string): (event: RecordedEvent, t: number) => string {
  const start = `"id":"${id}","t":`;
  return (event, t) => {
    const fields = event as unknown as Record<string, unknown>;
    let json = start + t + typeField(event.type);
    for (const field in fields) {
      const content = fields[field];
      if (content === undefined || field === 'type') continue;
      json += field === 'step' ? stepField(content as string) : startOfField(field) + jsonOf(content);
    }
    return `${json}}`;
  };
}

export class SocketTransport implements Transport, Wire {
  /** Unique to this thread of this run of the process. */
  readonly instance = randomBytes(6).toString('hex');
  sentExecutions = 0;
  private otherExecutions = 0;
  private wire: Wire | undefined;
  private hasTried = false;

  constructor(private readonly openWire: (instance: string) => Wire) {}

  get isConnected(): boolean {
    return this.wire !== undefined;
  }

  connect(): void {
    if (this.hasTried) return;
    this.hasTried = true;
    this.wire = quietly(() => this.openWire(this.instance));
  }

  nextId(isSent: boolean): string {
    return isSent ? `${this.instance}-${++this.sentExecutions}` : `${this.instance}-local${++this.otherExecutions}`;
  }

  send(id: string, event: string, type: string): void {
    this.connect();
    this.wire?.send(id, event, type);
  }

  readonly openSink = ({ id }: SinkContext): Sink => {
    const serialize = serializerFor(id);
    return { take: (event, t) => this.send(id, serialize(event, t), event.type) };
  };
}
