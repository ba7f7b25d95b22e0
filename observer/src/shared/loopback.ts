import { timingSafeEqual } from 'node:crypto';
import type { IncomingMessage } from 'node:http';

export const isLoopback = (host: string): boolean => /^(localhost|127(\.\d{1,3}){3}|::1|\[::1\])$/i.test(host);

/** Refusing other `Host`s defeats DNS rebinding, and refusing other `Origin`s keeps web pages out. */
export function isForeign({ headers }: IncomingMessage, isOwnHost: (host: string) => boolean = isLoopback): boolean {
  const { host = '', origin } = headers;
  return !isOwnHost(host.replace(/:\d+$/, '')) || (origin !== undefined && origin !== `http://${host}`);
}

export function isSameToken(given: string | null | undefined, token: string): boolean {
  const [a, b] = [Buffer.from(given ?? ''), Buffer.from(token)];
  return a.length === b.length && timingSafeEqual(a, b);
}

export const httpUrl = (host: string, port: number): string =>
  `http://${host.includes(':') ? `[${host}]` : host}:${port}`;
