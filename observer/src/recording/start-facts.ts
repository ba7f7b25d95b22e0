// What a replay has to know of how an execution was run and recorded.
import type { CaptureFacts, RunOptions } from '../protocol/events.js';
import { nameOfPrototype, peek } from '../values/reflect.js';
import type { Layer } from './options.js';

/** `seen` has what Prose has read so far. The rest is looked at without running a getter. */
export function runOptionsOf(options: object | undefined, seen: object): RunOptions {
  const facts: Record<string, unknown> = {};
  if (!options) return facts;
  const option = (name: string): unknown => (seen as Record<string, unknown>)[name] ?? peek(options, name);
  for (const name of ['timeout', 'stepTimeout']) if (Number.isFinite(option(name))) facts[name] = option(name);
  if (option('throwOnError') === false) facts.throwOnError = false;
  const errorHandling = option('errorHandling');
  for (const name of errorHandling ? ['throwOnMissingDatabase', 'throwOnMissingEventPublisher'] : [])
    if (peek(errorHandling, name) === false) facts[name] = false;
  return facts;
}

/** Nothing, where all is as by default. */
export function captureFactsOf(layers: readonly Layer[]): CaptureFacts | undefined {
  const some = <Item>(items: Item[]): Item[] | undefined => (items.length ? items : undefined);
  const limits = some(layers.flatMap((layer) => layer.limits ?? []));
  const facts: CaptureFacts = {
    redactKeys: some(layers.flatMap((layer) => layer.redactKeys ?? [])),
    exemptKeys: some(layers.flatMap((layer) => layer.exemptKeys ?? [])),
    readClasses: some(
      layers.flatMap((layer) => layer.readers ?? []).map((each) => nameOfPrototype(each.class.prototype)),
    ),
    limits: limits && (Object.assign({}, ...limits) as CaptureFacts['limits']),
    hasRedact: layers.some(({ redact }) => redact) || undefined,
  };
  return Object.values(facts).some(Boolean) ? facts : undefined;
}
