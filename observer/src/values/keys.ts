import { escapeKey, unescapeKey } from '../protocol/values.js';
import { pack, type Packed } from './scratch.js';
import { SecretNames, type KeyLists, type Secrecy } from './secrets/names.js';
import { mayBeNamedByNeighbour } from './secrets/neighbours.js';
import { scrubName } from './secrets/scrub.js';

export interface KeyInfo {
  /** The key as it is recorded: escaped, and without a secret that is part of it. */
  recorded: string;
  /** The same, not escaped. */
  name: string;
  /** The same in JSON, with its colon. */
  json: string;
  /** `beside` means that it is for the object's other fields to say. */
  secrecy: Secrecy | 'beside';
}

/** The keys of a kind of object. Rows of one kind share it, and so skip a look-up for each key. */
export interface Shape {
  keys: string[];
  /** Each key's JSON, after the first with its comma. */
  heads: Packed[];
  secrecies: KeyInfo['secrecy'][];
}

const MOST_TABLES = 8;
const MOST_KEYS = 2000;
const LONGEST_KEPT_KEY = 100;
const MOST_KEYS_IN_SHAPES = 5000;
const MOST_KEYS_IN_A_SHAPE = 100;
const MOST_SHAPES_A_FIRST_KEY = 16;

/** What is known of each key, under one set of secret names. Keys repeat endlessly, so the answers are kept. */
export class KeyTable {
  readonly #keys = new Map<string, KeyInfo>();
  readonly #shapes = new Map<string | undefined, Shape[]>();
  #keysInShapes = 0;

  constructor(readonly names: SecretNames) {}

  key(key: string): KeyInfo {
    const known = this.#keys.get(key);
    if (known) return known;
    const recorded = escapeKey(scrubName(key, this.names));
    const secrecy = this.names.ofKey(key);
    const info: KeyInfo = {
      recorded,
      name: unescapeKey(recorded),
      json: `${JSON.stringify(recorded)}:`,
      secrecy: secrecy === 'none' && mayBeNamedByNeighbour(key) ? 'beside' : secrecy,
    };
    if (this.#keys.size >= MOST_KEYS) this.#keys.clear();
    if (key.length <= LONGEST_KEPT_KEY) this.#keys.set(key, info);
    return info;
  }

  /** A flow's or a step's name, without a secret that is part of it. */
  name(name: string): string {
    return this.key(name).name;
  }

  shape(keys: string[]): Shape {
    const known = this.#shapes.get(keys[0]) ?? [];
    search: for (const shape of known) {
      if (shape.keys.length !== keys.length) continue;
      for (let index = 1; index < keys.length; index++) if (shape.keys[index] !== keys[index]) continue search;
      return shape;
    }
    const infos = keys.map((key) => this.key(key));
    const shape = {
      keys,
      heads: infos.map(({ json }, index) => pack(index ? `,${json}` : json)),
      secrecies: infos.map(({ secrecy }) => secrecy),
    };
    if (keys.length <= MOST_KEYS_IN_A_SHAPE && keys.every((key) => key.length <= LONGEST_KEPT_KEY))
      this.#keep(shape, known);
    return shape;
  }

  #keep(shape: Shape, alike: Shape[]): void {
    this.#keysInShapes += shape.keys.length;
    if (this.#keysInShapes > MOST_KEYS_IN_SHAPES) {
      this.#shapes.clear();
      this.#keysInShapes = 0;
    }
    this.#shapes.set(shape.keys[0], [shape, ...alike.slice(0, MOST_SHAPES_A_FIRST_KEY - 1)]);
  }
}

const tables = new Map<string, KeyTable>();

/** Equal lists share a table, because apps often make one observer for each execution. */
export function keyTableFor(lists: readonly KeyLists[]): KeyTable {
  const signature = JSON.stringify(lists);
  const table = tables.get(signature) ?? new KeyTable(new SecretNames(lists));
  if (tables.size >= MOST_TABLES && !tables.has(signature)) tables.clear();
  tables.set(signature, table);
  return table;
}
