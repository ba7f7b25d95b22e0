import { performance } from 'node:perf_hooks';
import { types } from 'node:util';
import { variables } from '../../shared/environment.js';
import { isObject, isPlain, ownValue, peekItems } from '../reflect.js';
import type { SecretNames } from './names.js';
import { isOrdinaryWord, isPlaceholder } from './ordinary.js';
import type { Span } from './span.js';

const MOST_KNOWN = 1000;
const MOST_VARIABLES = 64;
/** How far into a list or an object under a secret name its own secrets are looked for. */
const MOST_MEMBERS = 50;
const DEEPEST = 3;
const LONGEST = 2000;
const SHORTEST = 4;
const REREAD_ENVIRONMENT_MS = 5000;

/** A secret that is a plain word, such as a local database's `postgres`, also stands in texts that do not repeat it. */
const isDistinctive = (secret: string): boolean =>
  secret.length >= 12 || (secret.length >= 6 && /\d/.test(secret) && /\D/.test(secret));

/** An object under a name such as `credentials` also holds hosts and user names, which errors need to show. */
const looksLikeKey = (text: string): boolean => /^[\w+/=-]{12,}$/.test(text) && /\d/.test(text) && /\D/.test(text);

function keysWithin(value: unknown, depth: number): string[] {
  if (typeof value === 'string') return looksLikeKey(value) ? [value] : [];
  if (!depth || !isObject(value) || types.isProxy(value)) return [];
  const members = isPlain(value)
    ? Object.keys(value)
        .slice(0, MOST_MEMBERS)
        .map((key) => ownValue(value, key))
    : peekItems(value, MOST_MEMBERS);
  return members.flatMap((member) => keysWithin(member, depth - 1));
}

const environments = new WeakMap<SecretNames, { readAt: number; secrets: string[] }>();

export function secretsInEnvironment(names: SecretNames): string[] {
  const known = environments.get(names);
  if (known && performance.now() - known.readAt < REREAD_ENVIRONMENT_MS) return known.secrets;
  // `PWD` is a folder, and so are many variables that say where a secret is kept.
  const isSecret = ([name, value = '']: [string, string | undefined]): boolean =>
    isDistinctive(value) &&
    /\d/.test(value) &&
    !/^(?:[/~.]|\w:\\|\w+:\/\/)/.test(value) &&
    names.ofLabel(name) === 'secret';
  const secrets = Object.entries(variables())
    .filter(isSecret)
    .map(([, value = '']) => value)
    .slice(0, MOST_VARIABLES);
  environments.set(names, { readAt: performance.now(), secrets });
  return secrets;
}

/**
 * The secrets that one execution has met. Errors and log lines repeat them with no name, as in "Failing row contains
 * (7, hunter2)", so there they are found by their value.
 */
export class Echoes {
  /** Goes up with each new secret, by which a text that was written earlier is known to need another look. */
  learned = 0;
  /** Gives more fields for a secret's mark, as JSON with a comma in front. */
  label: ((secret: unknown) => string) | undefined;
  /** Each with the round in which it was last met. */
  private secrets: Map<string, number> | undefined;
  private round = 0;

  constructor(private readonly names: SecretNames) {}

  learn(secret: unknown): void {
    if (isObject(secret)) for (const inner of keysWithin(secret, DEEPEST)) this.learn(inner);
    if (typeof secret !== 'string' || secret.length < SHORTEST || secret.length > LONGEST) return;
    const secrets = (this.secrets ??= new Map<string, number>());
    if (secrets.get(secret) === this.round) return;
    secrets.set(secret, this.round);
    this.learned++;
    if (secrets.size > MOST_KNOWN) secrets.delete(secrets.keys().next().value!);
  }

  /** A secret that is a plain word is looked for only in the error or the line in which it was met. */
  beginRound(): void {
    this.round++;
  }

  find(text: string): Span[] {
    const spans: Span[] = [];
    const search = (secret: string, mustStandAlone: boolean): void => {
      for (let at = text.indexOf(secret); at >= 0; at = text.indexOf(secret, at + secret.length)) {
        const neighbours = text.charAt(at - 1) + text.charAt(at + secret.length);
        if (!mustStandAlone || !/[\w/\\:]/.test(neighbours)) spans.push([at, at + secret.length]);
      }
    };
    for (const secret of secretsInEnvironment(this.names)) search(secret, false);
    for (const [whole, round] of this.secrets ?? []) {
      const secret = whole.replace(/^(?:basic|bearer) /i, '');
      if (!text.includes(secret) || this.isTooCommon(secret)) continue;
      if (isDistinctive(secret) || round === this.round) search(secret, !isDistinctive(secret));
    }
    return spans;
  }

  /** Hiding "password" wherever it stands would only give that password away. */
  private isTooCommon(secret: string): boolean {
    const isName = /^[a-z]+$/i.test(secret) && this.names.ofLabel(secret) !== 'none';
    return secret.length < SHORTEST || isName || isOrdinaryWord(secret) || isPlaceholder(secret);
  }
}
