// The one stage that every event passes on its way to the sinks.
import { REDACTED } from '../protocol/values.js';
import { encoded, isEncoded } from '../values/encoded.js';
import { Encoder } from '../values/encoder.js';
import type { KeyTable } from '../values/keys.js';
import type { Policy } from '../values/policy.js';
import { isObject } from '../values/reflect.js';
import { scrubText } from '../values/secrets/scrub.js';
import { AppRedaction } from './app-redaction.js';
import type { RecordedEvent } from './events.js';
import { roleOf } from './fields.js';
import type { Settings } from './settings.js';
import type { Sink } from './sink.js';

/** A flow's plan is the same object for all its executions. */
const scrubbedStructures = new WeakMap<object, { keys: KeyTable; scrubbed: unknown }>();

function scrubNames(content: unknown, keys: KeyTable): unknown {
  if (typeof content === 'string') return keys.name(content);
  if (!isObject(content)) return content;
  const known = scrubbedStructures.get(content);
  if (known?.keys === keys) return known.scrubbed;
  const scrubbed = JSON.parse(JSON.stringify(content), (field, member: unknown) =>
    field === 'name' && typeof member === 'string' ? keys.name(member) : member,
  ) as unknown;
  scrubbedStructures.set(content, { keys, scrubbed });
  return scrubbed;
}

/** Any other field is treated as the app's data. A text stays a text, since the protocol may demand one there. */
function scrubData(field: string, content: unknown, policy: Policy): unknown {
  if (typeof content !== 'string') return encoded(new Encoder(policy).snapshot(field, content).json);
  const isSecret = !roleOf(field) && policy.keys.key(field).secrecy === 'secret';
  return isSecret ? REDACTED : scrubText(content, policy.keys.names);
}

/** Changes the event in place. Its values were redacted as they were encoded. */
function scrubFields(event: RecordedEvent, policy: Policy): void {
  const fields = event as unknown as Record<string, unknown>;
  for (const field in fields) {
    const content = fields[field];
    if (content === undefined || typeof content === 'boolean' || field === 'type') continue;
    if (isObject(content) && isEncoded(content)) continue;
    const role = roleOf(field);
    if (role === 'ours') continue;
    if (role === 'name') fields[field] = scrubNames(content, policy.keys);
    else fields[field] = scrubData(field, content, policy);
  }
}

/** First the built-in rules with the app's keys, and then the app's own functions. */
export class Redaction {
  private readonly byApp: AppRedaction | undefined;

  constructor(
    id: string,
    private readonly settings: Settings,
    private readonly deliver: Sink['take'],
  ) {
    this.byApp = settings.redactors.length ? new AppRedaction(id, settings, deliver) : undefined;
  }

  take(event: RecordedEvent, t: number): void {
    scrubFields(event, this.settings.policy);
    if (this.byApp) this.byApp.take(event, t);
    else this.deliver(event, t);
  }

  close(): void {
    this.byApp?.close();
  }
}
