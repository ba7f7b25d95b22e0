import { preview } from '../../observer/src/protocol/display.js';
import { encode } from '../../observer/src/values/encoder.js';
import { policyFor, type CaptureOptions } from '../../observer/src/values/policy.js';

/** A value as it leaves the process. */
export const jsonOf = (value: unknown, options: CaptureOptions = {}) => encode(value, policyFor(options));

export const capture = (value: unknown, options?: CaptureOptions) => JSON.parse(jsonOf(value, options));

/** A value as the console shows it on one line. */
export const shown = (value: unknown, options?: CaptureOptions) => preview(capture(value, options), 300);

/** A secret as it would read within base64 at each of the three alignments, and in hexadecimal and percent-encoding. */
export function disguisesOf(secret: string) {
  const inBase64 = [0, 1, 2].map((shift) =>
    Buffer.from(' '.repeat(shift) + secret)
      .toString('base64')
      .slice(shift ? shift + 1 : 0, -4),
  );
  return [secret, encodeURIComponent(secret), Buffer.from(secret).toString('hex'), ...inBase64];
}

/** The text around the first place where a secret shows, in any disguise. */
export function leakOf(secret: string, text: string) {
  const at = disguisesOf(secret)
    .map((form) => text.indexOf(form))
    .find((index) => index >= 0);
  return at === undefined ? undefined : text.slice(Math.max(0, at - 150), at + 60);
}
