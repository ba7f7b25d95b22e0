import { performance } from 'node:perf_hooks';
import type { SecretNames } from './names.js';
import { isOrdinaryWord, isPlaceholder } from './ordinary.js';
import type { Span } from './span.js';

const MOST_KNOWN = 64;
const LONGEST = 2000;
const SHORTEST = 4;
const REREAD_ENVIRONMENT_MS = 5000;

/** A secret that is a plain word, such as a local database's `postgres`, also stands in texts that do not repeat it. */
const isDistinctive = (secret: string): boolean =>
  secret.length >= 12 || (secret.length >= 6 && /\d/.test(secret) && /\D/.test(secret));

const environments = new WeakMap<SecretNames, { readAt: number; secrets: string[] }>();

function secretsInEnvironment(names: SecretNames): string[] {
  const known = environments.get(names);
  if (known && performance.now() - known.readAt < REREAD_ENVIRONMENT_MS) return known.secrets;
  // `PWD` is a folder, and so are many variables that say where a secret is kept.
  const isSecret = ([name, value = '']: [string, string | undefined]): boolean =>
    isDistinctive(value) &&
    /\d/.test(value) &&
    !/^(?:[/~.]|\w:\\|\w+:\/\/)/.test(value) &&
    names.ofLabel(name) === 'secret';
  const secrets = Object.entries(process.env)
    .filter(isSecret)
    .map(([, value = '']) => value)
    .slice(0, MOST_KNOWN);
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
  private readonly distinctive = new Set<string>();
  /** Plain words are looked for only within the value in which they were met. */
  private readonly words = new Set<string>();

  constructor(private readonly names: SecretNames) {}

  learn(value: unknown): void {
    if (typeof value !== 'string' || value.length < SHORTEST || value.length > LONGEST) return;
    const secret = value.replace(/^(?:basic|bearer) /i, '');
    const known = isDistinctive(secret) ? this.distinctive : this.words;
    if (
      known.has(secret) ||
      secret.length < SHORTEST ||
      isOrdinaryWord(secret) ||
      isPlaceholder(secret) ||
      (this.names.ofLabel(secret) !== 'none' && /^[a-z]+$/i.test(secret))
    )
      return;
    known.add(secret);
    this.learned++;
    for (const oldest of known) if (known.size <= MOST_KNOWN || !known.delete(oldest)) break;
  }

  forgetWords(): void {
    this.words.clear();
  }

  find(text: string): Span[] {
    const spans: Span[] = [];
    const search = (secret: string, mustStandAlone: boolean): void => {
      for (let at = text.indexOf(secret); at >= 0; at = text.indexOf(secret, at + secret.length)) {
        const neighbours = text.charAt(at - 1) + text.charAt(at + secret.length);
        if (!mustStandAlone || !/[\w/\\:]/.test(neighbours)) spans.push([at, at + secret.length]);
      }
    };
    for (const secret of [...this.distinctive, ...secretsInEnvironment(this.names)]) search(secret, false);
    for (const word of this.words) search(word, true);
    return spans;
  }
}
