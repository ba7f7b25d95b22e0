import { REDACTED } from '../../protocol/values.js';
import type { SecretNames } from './names.js';
import type { Span } from './span.js';
import { formsTriggeredBy } from './triggers.js';

/** In no order, and they may overlap. */
export function findSecrets(text: string, names: SecretNames, isName: boolean = false): Span[] {
  let spans: Span[] = [];
  for (const { find, sparesNames } of formsTriggeredBy(text)) {
    const found = isName && sparesNames && !/[="]/.test(text) ? [] : find(text, names);
    if (found.length) spans = spans.concat(found);
  }
  return spans;
}

/** The first `length` characters of a text, with a mark in place of each secret. One that the cut divides is hidden too. */
export function hideSpans(text: string, spans: Span[], length: number = text.length): string {
  let shown = '';
  let copied = 0;
  let isAfterMark = false;
  for (const [start, end] of spans.toSorted((a, b) => a[0] - b[0])) {
    if (start >= length) break;
    if (start >= end) continue;
    if (start > copied || !isAfterMark) shown += text.slice(copied, start) + REDACTED;
    isAfterMark = true;
    copied = Math.max(copied, end);
  }
  return shown + text.slice(copied, length);
}

export const scrubText = (text: string, names: SecretNames): string => hideSpans(text, findSecrets(text, names));

/** For a flow's, a step's or a key's name, by which the console finds it in the source. */
export const scrubName = (name: string, names: SecretNames): string => hideSpans(name, findSecrets(name, names, true));
