// A line may take a secret apart, change its case or encode it, and the result is then no longer found by its value.
import { REDACTED } from '../../observer/src/protocol/values.js';
import { policyFor } from '../../observer/src/values/policy.js';

/** Any run of this many of a secret's characters gives it away. */
const PIECE = 8;
const LONGEST_SECRET = 500;
const STRING = /"(?:[^"\\]|\\.)*"/g;

export class DerivedSecrets {
  private readonly pieces = new Set<string>();

  constructor(environment: NodeJS.ProcessEnv) {
    const { names } = policyFor({}).keys;
    for (const [name, value = ''] of Object.entries(environment)) {
      const isSecret =
        names.ofLabel(name) === 'secret' && !/^(?:[/~.]|\w:\\)/.test(value) && /\d|[a-z][A-Z]/.test(value);
      const secret = /\/\/[^/:@]*:([^/@]+)@/.exec(value)?.[1] ?? (isSecret ? value : '');
      const text = secret.slice(0, LONGEST_SECRET).toLowerCase();
      for (let at = 0; at + PIECE <= text.length; at++) this.pieces.add(text.slice(at, at + PIECE));
    }
  }

  /** Replaces each string of this JSON that holds a piece of a secret, as it is or in base64 or hexadecimal. */
  hideIn(json: string): string {
    if (!this.pieces.size) return json;
    return json.replace(STRING, (text) => {
      const words = text.match(/[\w+/-]{12,}/g) ?? [];
      const decoded = words.flatMap((word) =>
        (['base64', 'hex'] as const).map((form) => Buffer.from(word, form).toString('latin1')),
      );
      return [text, ...decoded].some((each) => this.holdsPiece(each.toLowerCase())) ? `"${REDACTED}"` : text;
    });
  }

  private holdsPiece(text: string): boolean {
    for (let at = 0; at + PIECE <= text.length; at++) if (this.pieces.has(text.slice(at, at + PIECE))) return true;
    return false;
  }
}
