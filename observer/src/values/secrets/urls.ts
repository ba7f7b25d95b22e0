// Credentials in the front part of a URL, and secrets within percent-encoding.
import { isPlaceholder } from './ordinary.js';
import type { Span } from './span.js';

/** What follows `://`, up to a space or the next URL. */
const URL_REST = /:\/\/((?:(?!:\/\/)[^\s"<>`]){1,2000})/g;
const WEB_SCHEME = /(?:https?|wss?)$/i;
/** In these a lone user is an account's name. In any other it is taken for a token. */
const NAMED_USER_SCHEME = /(?:ssh|git|s?ftp|postgres(?:ql)?|mysql|mariadb|mongodb(?:\+srv)?|smtps?|imaps?|sip)$/i;
/** What services ask for as the password when the user is a token. */
const DUMMY_PASSWORD = /^(?:x|x-oauth-basic|api_token)?$/i;
const LONGEST_ACCOUNT = 20;

/**
 * Where the user and password end. People paste passwords with `/`, `?`, `#` or `@` unescaped, which makes the URL
 * invalid, and an error then quotes it. So a colon that no port follows starts a password, however the rest looks.
 */
function endOfCredentials(rest: string, isWeb: boolean): number {
  const authority = /^[^/?#]*/.exec(rest)?.[0] ?? '';
  const hasPassword = /^[^:@[\]]*:/.test(authority);
  if (!hasPassword || (isWeb && authority.includes('@'))) return authority.lastIndexOf('@');
  const firstAt = rest.indexOf('@');
  if (firstAt < 0) return -1;
  const hasPort = /^[^:@]+:\d{1,5}(?:,[^@]*)?$/.test(authority);
  if (hasPort && (isWeb || /[?=]/.test(rest.slice(0, firstAt)))) return -1;
  const tail = (isWeb ? /^[^/?#]*/ : /^[^?]*/).exec(rest.slice(firstAt))?.[0] ?? '';
  return firstAt + tail.lastIndexOf('@');
}

export function findUrlCredentials(text: string): Span[] {
  const spans: Span[] = [];
  if (!text.includes('@')) return spans;
  for (const { index, 1: rest = '' } of text.matchAll(URL_REST)) {
    const scheme = text.slice(Math.max(0, index - 20), index);
    const end = endOfCredentials(rest, WEB_SCHEME.test(scheme));
    if (end <= 0) continue;
    const start = index + '://'.length;
    const colon = rest.slice(0, end).indexOf(':');
    if (colon < 0) {
      if (end > LONGEST_ACCOUNT || !NAMED_USER_SCHEME.test(scheme)) spans.push([start, start + end]);
    } else if (WEB_SCHEME.test(scheme) && DUMMY_PASSWORD.test(rest.slice(colon + 1, end))) {
      spans.push([start, start + end]);
    } else if (!isPlaceholder(rest.slice(colon + 1, end))) {
      spans.push([start + colon + 1, start + end]);
    }
  }
  return spans;
}

const ENCODED_RUN = /(?<![^\s&=?"])[^\s&=?"%]*%[^\s&=?"]*/g;
/** A URL in a parameter of a URL is encoded twice, and so on. All the layers of an escape come off at once. */
const ESCAPE = /%(?:25){0,3}([0-7][\da-f])/iy;

/** Decodes each stretch of percent-encoded text, has `find` look in it, and gives the places in the encoded text. */
export function findInPercentEncoding(text: string, find: (decoded: string) => Span[]): Span[] {
  const spans: Span[] = [];
  for (const { index, 0: run } of text.matchAll(ENCODED_RUN)) {
    let decoded = '';
    const positions: number[] = [];
    for (let at = 0; at < run.length;) {
      ESCAPE.lastIndex = at;
      const escape = ESCAPE.exec(run);
      positions.push(index + at);
      decoded += escape ? String.fromCharCode(parseInt(escape[1] ?? '', 16)) : run.charAt(at);
      at += escape?.[0].length ?? 1;
    }
    if (decoded.length === run.length) continue;
    const positionOf = (at: number): number => positions[at] ?? index + run.length;
    for (const [start, end] of find(decoded)) spans.push([positionOf(start), positionOf(end)]);
  }
  return spans;
}
