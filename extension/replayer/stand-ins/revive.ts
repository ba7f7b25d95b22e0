// Makes real values of recorded ones.
import { decode } from '../../../observer/src/protocol/decode.js';
import { joinPath, keyStep } from '../../../observer/src/protocol/display.js';
import {
  dataKeys,
  isCollection,
  isTagged,
  itemsLeftOut,
  pairsOf,
  unescapeKey,
  type Fields,
  type Scalar,
  type Value,
} from '../../../observer/src/protocol/values.js';
import { quietly } from '../../../observer/src/shared/quietly.js';
import { standIns } from '../../../observer/src/values/encoder.js';
import { prototypesOf } from '../../../observer/src/values/reflect.js';
import type { Class, Classes } from './classes.js';
import type { HiddenValues } from './hidden.js';

/** Each is made from its exact text. */
const TEXT_CLASS = /^(?:Decimal|Big|BigNumber|ObjectId)$/;
const UNLISTED_IN_ERRORS = ['name', 'message', 'stack', 'cause'];
const IDLE_KEYS = ['then', 'constructor', '$$typeof'];

export interface Reviving {
  hidden: HiddenValues;
  appClasses: Classes;
  packageClasses: Classes;
  /** Those that the app has readers for, whose recording is not their fields. */
  readClasses: string[];
  /** The reason goes on from "It". */
  onUse(reason: string): void;
}

export class Reviver {
  constructor(private readonly context: Reviving) {}

  /** `path` names the value in a reason. */
  revive(value: Value, path: string): unknown {
    if (typeof value !== 'object' || value === null) return value;
    const placeholder = (): object => this.context.hidden.make(value, path);
    const item = (member: Value, at: number): unknown => this.revive(member, `${path}[${at}]`);
    if (Array.isArray(value)) return itemsLeftOut(value.at(-1)) ? placeholder() : value.map(item);
    if (isCollection(value)) {
      if (value.more) return placeholder();
      if (value.$ === 'set') return new Set(value.items.map(item));
      const pairs = pairsOf(value).map(([key, member], at): [unknown, unknown] => [item(key, at), item(member, at)]);
      if (value.class === 'Headers') return new Headers(pairs as [string, string][]);
      return value.class === 'URLSearchParams' ? new URLSearchParams(pairs as string[][]) : new Map(pairs);
    }
    if (isTagged(value))
      return value.$ === 'undefined' ? undefined : (quietly(() => this.scalar(value)) ?? placeholder());
    const name = typeof value.$class === 'string' ? value.$class : 'Object';
    if (name === 'AbortSignal') return value.aborted === true ? AbortSignal.abort() : new AbortController().signal;
    if (value.$more ?? value.$private ?? this.context.readClasses.includes(name)) return placeholder();
    return this.withFields(value.$error ? this.error(name, value) : this.instance(name, path), value, path);
  }

  private scalar(value: Scalar): unknown {
    const { $, text = '', class: name, more, redacted } = value;
    if (more ?? redacted) return undefined;
    if (($ === 'number' || $ === 'bigint' || $ === 'date') && !name) return decode(value);
    if ($ === 'function') return this.errorClass(text);
    if ($ === 'url') return new URL(text);
    if ($ === 'regexp') return new RegExp(text.slice(1, text.lastIndexOf('/')), text.slice(text.lastIndexOf('/') + 1));
    if ($ === 'bytes' && name === 'Buffer') return Buffer.from(text, 'hex');
    if ($ === 'bytes' && name === 'Uint8Array') return Uint8Array.from(Buffer.from(text, 'hex'));
    const Class =
      $ === 'readable' && TEXT_CLASS.test(name ?? '') ? this.context.packageClasses.named(name!) : undefined;
    return Class && new Class(text);
  }

  private errorClass(name: string): Class | undefined {
    const found = this.context.appClasses.named(name) ?? this.context.packageClasses.named(name);
    return found && (found.prototype instanceof Error || found.prototype === Error.prototype) ? found : undefined;
  }

  private withFields(object: object, fields: Fields, path: string): object {
    if (object instanceof DOMException) return object;
    for (const key of dataKeys(fields)) {
      const name = unescapeKey(key);
      const member = this.revive(fields[key]!, joinPath(path, keyStep(name)));
      this.context.hidden.define(object, name, member, !fields.$error || !UNLISTED_IN_ERRORS.includes(name));
    }
    return object;
  }

  /** Code that can name an error's class has imported it, so one that is not found needs only its name. */
  private error(name: string, { name: ownName, message }: Fields): object {
    if (name === 'DOMException') return new DOMException(String(decode(message)), String(decode(ownName)));
    const { prototype } = this.errorClass(name) ?? { [name]: class extends Error {} }[name]!;
    return Object.setPrototypeOf(new Error(), prototype) as object;
  }

  /**
   * An instance gets its class back if the workspace's own code is all there is to that class. A library's keeps more
   * than fields. Any other has its fields, and tells when it is asked for something else.
   */
  private instance(name: string, path: string): object {
    if (name === 'Object' || !name) return {};
    const { appClasses, packageClasses } = this.context;
    const Class = appClasses.named(name) ?? (name === 'AxiosHeaders' ? packageClasses.named(name) : undefined);
    const isWhole =
      Class &&
      prototypesOf(Class.prototype).every(
        (each) => each === Object.prototype || appClasses.all.has(each.constructor as never),
      );
    if (isWhole) return Object.create(Class.prototype) as object;
    const get = (target: object, key: string | symbol): unknown => {
      const isAsked = typeof key === 'string' ? !IDLE_KEYS.includes(key) && !(key in target) : key === Symbol.iterator;
      if (isAsked) this.context.onUse(`uses ${path}.${String(key)}, and only the fields of that ${name} were recorded`);
      return Reflect.get(target, key);
    };
    const object = Object.create(new Proxy({}, { get })) as object;
    standIns.set(object, { kind: 'fields', class: name, fields: object });
    return object;
  }
}
