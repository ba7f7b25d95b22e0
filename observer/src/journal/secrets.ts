// A dependency takes its arguments by position, so a password reaches it with no name. Each secret that an execution
// has met under a name is therefore also hidden by its value, wherever it stands in the journal.
import type { Journal, Noise } from '../protocol/journal.js';
import { REDACTED } from '../protocol/values.js';

const MOST_SECRETS = 1000;
const SHORTEST = 3;
/** A shorter one would be found inside other texts by chance. */
const SHORTEST_WITHIN_TEXT = 6;
const LONGEST_CODE = 32;

const VALUE_FIELDS = ['value', 'error', 'args', 'returned'];

/** Numbers the secrets of an execution and of the flows that it runs, so that a replay can tell one from another. */
export class Secrets {
  private readonly known = new Map<unknown, { number: number; step: string }>();

  label(secret: unknown, step: string): string {
    if (!this.known.has(secret) && this.known.size < MOST_SECRETS)
      this.known.set(secret, { number: this.known.size + 1, step });
    const number = this.known.get(secret)?.number;
    return number ? `,"n":${number}` : '';
  }

  /** As JSON. `ofEnvironment` are the values of secret variables. */
  write(journal: Journal, ofEnvironment: string[]): string {
    const noise = journal.noise.map((each) => this.withoutSeeds(each));
    const json = JSON.stringify({ ...journal, noise });
    const repeated = [...ofEnvironment, ...this.texts()].filter((text) =>
      json.includes(JSON.stringify(text).slice(1, -1)),
    );
    if (!repeated.length) return json;
    const inText = (text: string): string =>
      repeated.reduce(
        (rest, secret) => (secret.length < SHORTEST_WITHIN_TEXT ? rest : rest.replaceAll(secret, REDACTED)),
        text,
      );
    const inValue = (value: unknown): unknown => {
      const number =
        typeof value !== 'object' && repeated.includes(`${value as string}`) && this.known.get(value)?.number;
      if (number) return { $: 'redacted', n: number };
      if (typeof value === 'string')
        return inText(value) === value ? value : { $: 'text', text: inText(value), redacted: true };
      if (typeof value !== 'object' || value === null) return value;
      if (Array.isArray(value)) return value.map(inValue);
      const { $: tag, text } = value as { $?: string; text?: string };
      if (tag && text) return inText(text) === text ? value : { ...value, text: inText(text), redacted: true };
      return Object.fromEntries(
        Object.entries(value).map(([key, member]) => [
          inText(key),
          key === '$' || (tag && key !== 'items') ? member : inValue(member),
        ]),
      );
    };
    const inEntry = (entry: object): object =>
      Object.fromEntries(
        Object.entries(entry).map(([field, content]: [string, unknown]) => {
          const isList = field === 'callbacks' || (field === 'args' && 'at' in entry);
          if (isList) return [field, (content as object[]).map(inEntry)];
          if (VALUE_FIELDS.includes(field)) return [field, inValue(content)];
          return [field, typeof content === 'string' && field !== 'step' ? inText(content) : content];
        }),
      );
    return JSON.stringify({ ...journal, noise, reads: journal.reads.map(inEntry), calls: journal.calls.map(inEntry) });
  }

  private texts(): string[] {
    const written = [...this.known.keys()].flatMap((secret) =>
      typeof secret === 'string' || typeof secret === 'number' ? String(secret) : [],
    );
    return written.filter((text) => text.length >= SHORTEST).sort((a, b) => b.length - a.length);
  }

  /** A UUID may have become a token. A random number may have become a code, if one appeared in the same step. */
  private withoutSeeds(noise: Noise): Noise {
    const { kind, step, values } = noise;
    if (kind === 'uuid') {
      const isInSecret = (uuid: string): boolean =>
        this.texts().some((text) => text.includes(uuid.slice(0, 8)) || uuid.startsWith(text));
      return { ...noise, values: values.map((uuid) => (isInSecret(String(uuid)) ? null : uuid)) };
    }
    const isCode = (secret: unknown): boolean =>
      typeof secret === 'number' ||
      (typeof secret === 'string' && secret.length <= LONGEST_CODE && !secret.includes(' '));
    const madeCode = kind === 'random' && [...this.known].some(([secret, met]) => met.step === step && isCode(secret));
    return madeCode ? { ...noise, values: values.map(() => null) } : noise;
  }
}
