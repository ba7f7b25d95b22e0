// The forms that hold text, scrubbed and cut.
import { cutBefore } from '../protocol/display.js';
import type { Scalar } from '../protocol/values.js';
import type { Echoes } from './secrets/echoes.js';
import type { SecretNames } from './secrets/names.js';
import { findSecrets, hideSpans } from './secrets/scrub.js';
import type { Span } from './secrets/span.js';

/** Secrets are looked for this far past the cut, so that one which it divides is still recognised. */
const MARGIN = 4096;

export interface ShownText {
  text: string;
  /** How many characters the cut left out. */
  more: number;
  /** What was looked at, if it held a secret. */
  withSecrets?: string;
}

export interface Scrubbing {
  names: SecretNames;
  echoes?: Echoes;
  /** Whether the text is one in which secrets are also found by their value. */
  findsEchoes: boolean;
}

/** Bytes are written in hexadecimal, and may be a request's body or a key's file. */
function secretsInHex(hex: string, names: SecretNames): Span[] {
  const spans = findSecrets(Buffer.from(hex, 'hex').toString('latin1'), names);
  return spans.map(([start, end]) => [2 * start, 2 * end]);
}

export function showText({ $, text: whole = '' }: Scalar, room: number, scrubbing: Scrubbing | undefined): ShownText {
  const length = whole.length > room ? cutBefore(whole, room) : whole.length;
  const more = whole.length - length;
  if (!scrubbing) return { text: whole.slice(0, length), more };
  const { names, echoes, findsEchoes } = scrubbing;
  const read = whole.slice(0, length + MARGIN);
  let spans = $ === 'bytes' ? secretsInHex(read, names) : findSecrets(read, names);
  for (const span of spans) echoes?.learn(read.slice(...span));
  if (echoes && findsEchoes) spans = spans.concat(echoes.find(read));
  if (!spans.length) return { text: whole.slice(0, length), more };
  return { text: hideSpans(read, spans, length), more, withSecrets: read };
}
