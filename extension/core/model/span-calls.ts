// An imported span of a query or a request, read by OpenTelemetry's conventions, both the stable and the earlier ones.
import type { Value } from '../../../observer/src/protocol/values.js';
import { textIn } from './calls.js';
import type { Call } from './execution.js';

const LONGEST_NAME = 300;

export function describeSpan(
  attributes: Value | undefined,
): Pick<Call, 'protocol' | 'name' | 'request' | 'value'> | undefined {
  const text = (...keys: string[]): string | undefined => keys.map((key) => textIn(attributes, key)).find(Boolean);
  const number = (field: string, ...keys: string[]): object =>
    /^\d+$/.test(text(...keys) ?? '') ? { [field]: Number(text(...keys)) } : {};
  const statement = text('db.query.text', 'db.statement');
  const system = text('db.system.name', 'db.system');
  const details = { attributes: attributes ?? null };
  if (statement && system !== 'mongodb' && system !== 'elasticsearch') {
    const name = statement.replace(/\s+/g, ' ').trim().slice(0, LONGEST_NAME);
    const protocol = system === 'redis' || system === 'valkey' ? 'redis' : 'sql';
    return {
      protocol,
      name,
      request: { statement },
      value: { ...number('rowCount', 'db.response.returned_rows'), ...details },
    };
  }
  const [method, url] = [text('http.request.method', 'http.method'), text('url.full', 'http.url')];
  if (!method || !url) return undefined;
  return {
    protocol: 'http',
    name: `${method} ${url.split(/[?#]/, 1)[0]}`.slice(0, LONGEST_NAME),
    request: { method, url },
    value: { ...number('status', 'http.response.status_code', 'http.status_code'), ...details },
  };
}
