// Applies listed changes to a real value, by their paths alone, as a reader of the list would.
import assert from 'node:assert/strict';
import { decode } from '../../../observer/src/protocol/decode.js';

const STEP = /\.get\((.*?)\)(?=$|[.[])|\[(\d+)\]|\[(".*?")\]|\.?([\w$]+)/g;

const keysOf = (path: string) =>
  [...path.matchAll(STEP)].map(([, entry, index, quoted, name]) =>
    entry ? { entry } : index ? Number(index) : quoted ? JSON.parse(quoted) : name,
  );

const mapKey = (map: Map<unknown, unknown>, { entry }) =>
  [...map.keys()].find((key) => JSON.stringify(key) === entry) ?? JSON.parse(entry);

const memberOf = (holder, key) => (holder instanceof Map ? holder.get(mapKey(holder, key)) : holder[key]);

/** Removals and the origins of moves count in the old list. Additions and the targets of moves count in the new one. */
function rearrange(list: unknown[], changes) {
  const indexIn = (path: string) => keysOf(path).at(-1);
  const leaving = new Set(changes.flatMap(({ kind, path, from }) => (kind === 'added' ? [] : indexIn(from ?? path))));
  const arriving = changes
    .filter(({ kind }) => kind !== 'removed')
    .map(({ path, from, after }) => [indexIn(path), from ? list[indexIn(from)] : decode(after)]);
  list.splice(0, Infinity, ...list.filter((_, index) => !leaving.has(index)));
  for (const [index, item] of arriving.sort((a, b) => a[0] - b[0])) list.splice(index, 0, item);
}

/** Changes `root` in place. The changes must be of one revision, and each must say truly what was there before. */
export function applyChanges(root: object, changes) {
  const parentOf = ({ path }) => JSON.stringify(keysOf(path).slice(0, -1));
  const parents = [...new Set<string>(changes.map(parentOf))].sort((a, b) => a.length - b.length);
  for (const parent of parents) {
    const holder = JSON.parse(parent).reduce(memberOf, root);
    const own = changes.filter((change) => parentOf(change) === parent);
    const checkBefore = ({ path, before }) => assert.deepEqual(memberOf(holder, keysOf(path).at(-1)), decode(before));
    own.filter(({ kind }) => kind === 'removed').forEach(checkBefore);
    const rearranging = Array.isArray(holder) ? own.filter(({ kind }) => kind !== 'changed') : [];
    if (rearranging.length) rearrange(holder, rearranging);
    for (const change of own.filter((each) => !rearranging.includes(each))) {
      const { kind, path, after } = change;
      const key = keysOf(path).at(-1);
      if (kind === 'changed') checkBefore(change);
      if (holder instanceof Map && kind === 'removed') holder.delete(mapKey(holder, key));
      else if (holder instanceof Map) holder.set(mapKey(holder, key), decode(after));
      else if (kind === 'removed') delete holder[key];
      else holder[key] = decode(after);
    }
  }
}
