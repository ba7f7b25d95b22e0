import { createReadStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import { basename } from 'node:path';
import { unescape } from 'node:querystring';
import { messageOf } from '../../support/log.js';

/** Where a trace's bytes come from. `open` rejects with a message for the user. */
export interface TraceSource {
  name: string;
  open(): Promise<{ size?: number; chunks: AsyncIterable<Uint8Array> }>;
}

export const fileSource = (file: string): TraceSource => ({
  name: basename(file),
  async open() {
    const stats = await stat(file).catch(() => undefined);
    if (!stats || stats.isDirectory()) throw new Error(`${file} is not a file. Check its name.`);
    return { size: stats.size, chunks: createReadStream(file, { highWaterMark: 256 * 1024 }) };
  },
});

const JAEGER_MS = 30_000;

/** Takes the address of a trace in Jaeger's pages or in its API. Throws a message for the user. */
export function jaegerSource(address: string): TraceSource {
  const url =
    /^https?:\/\//i.test(address.trim()) && URL.canParse(address.trim()) ? new URL(address.trim()) : undefined;
  const [, base, route = '', id] =
    /^(.*?)\/(api\/(?:v3\/)?traces|trace)\/([\da-f]{8,32})\/?$/i.exec(url?.pathname ?? '') ?? [];
  if (!url || id === undefined)
    throw new Error(
      'That is not the address of a Jaeger trace, such as http://localhost:16686/trace/4bf92f3577b34da6.',
    );
  const api = route.toLowerCase() === 'api/v3/traces' ? 'api/v3/traces' : 'api/traces';
  const credentials = url.username && Buffer.from(unescape(`${url.username}:${url.password}`)).toString('base64');
  const refusal = (why: string): Error => new Error(`Cannot read the trace from ${url.host}: ${why}`);
  return {
    name: `trace ${id.slice(0, 8)}`,
    async open() {
      const response = await fetch(`${url.origin}${base}/${api}/${id}`, {
        headers: credentials ? { authorization: `Basic ${credentials}` } : {},
        // Only the host that the user named is ever asked.
        redirect: 'manual',
        signal: AbortSignal.timeout(JAEGER_MS),
      }).catch((error: Error) =>
        Promise.reject(
          refusal(
            `${messageOf(error.cause ?? error) || 'it does not answer'}. Check the address, and that it can be reached from here.`,
          ),
        ),
      );
      if (response.ok && response.body && !response.headers.get('content-type')?.includes('html'))
        return { chunks: response.body as unknown as AsyncIterable<Uint8Array> };
      await response.body?.cancel();
      throw refusal(
        response.status === 404
          ? 'it has no trace with that id. The trace may have expired, or not have arrived yet.'
          : `it answered ${response.status} and no trace, and may want you to sign in. Download the trace as JSON from Jaeger, and open that file.`,
      );
    },
  };
}

/** For the command line, where one argument can be either. */
export const sourceNamed = (name: string): TraceSource =>
  /^https?:\/\//i.test(name) ? jaegerSource(name) : fileSource(name);
