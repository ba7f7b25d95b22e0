// What the code reads of its surroundings: environment variables, files and async contexts. They may not be what the app had.
import { AsyncLocalStorage } from 'node:async_hooks';
import crypto from 'node:crypto';
import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { readerOf } from '../../../observer/src/journal/noise.js';
import { digestOf, isAppsVariable } from '../../../observer/src/journal/variables.js';
import { policyFor } from '../../../observer/src/values/policy.js';
import { Patches } from '../patches.js';

/** What stands for a secret or an address that is not set here, so that a module which demands one still loads. */
const UNSET_SECRET = 'unset-in-this-replay-00000000000000000000';
export const UNSET_HOST = 'unset.invalid';

const ADDRESS_NAME = /(?:^|_)(?:URL|URI|DSN|ENDPOINT|HOST|PORT|BASE|ORIGIN|API|DB|DATABASE)(?:_|$)|^PG/i;
const TIME_ZONE = /^[\w+/-]{1,60}$/;

export interface Reading {
  name: string;
  kind: 'secret' | 'address' | 'setting';
  /** Without a journal it cannot be told, and this is `undefined`. */
  isAsInApp: boolean | undefined;
  isSet: boolean;
}

export interface SurroundingsListener {
  readVariable(reading: Reading): void;
  /** Goes on from "It". */
  doubt(reason: string): void;
}

const { names } = policyFor({}).keys;

const kindOf = (name: string): Reading['kind'] =>
  names.ofKey(name) === 'secret' ? 'secret' : ADDRESS_NAME.test(name) ? 'address' : 'setting';

function fillerFor(name: string): string | undefined {
  const kind = kindOf(name);
  if (kind !== 'address') return kind === 'secret' ? UNSET_SECRET : undefined;
  return /PORT$/i.test(name) ? '1' : /HOST$/i.test(name) ? UNSET_HOST : `http://${UNSET_HOST}`;
}

export class Surroundings {
  /** Fills in any secret or address that is asked for, and not only those that the app is known to have had. */
  fillsInAll = false;
  private readonly real = process.env;
  private readonly initial = { ...process.env };
  private readonly changed = new Set<string>();
  /** By name: the digest, or an empty text for a secret. */
  private ofApp: Map<string, string> | undefined;
  private described: string | undefined;

  constructor(private readonly listener: SurroundingsListener) {
    const get = (real: NodeJS.ProcessEnv, name: string | symbol): unknown => {
      if (typeof name === 'symbol' || !isAppsVariable(name) || name in Object.prototype) return Reflect.get(real, name);
      const reader = readerOf(get);
      if (
        this.fillsInAll &&
        reader &&
        /^[A-Z\d_]+$/.test(name) &&
        (reader === 'app' || /zod|env|joi|valibot/.test(reader))
      )
        this.fill(name);
      // A library may validate the environment for the app. Of its own variables, only one that the app had can matter.
      if (reader === 'app' || (reader && this.ofApp?.has(name))) listener.readVariable(this.readingOf(name));
      return real[name];
    };
    const set = (real: NodeJS.ProcessEnv, name: string, value: string): boolean => (
      this.changed.add(name),
      Reflect.set(real, name, value)
    );
    process.env = new Proxy(this.real, { get, set });
    this.watchFilesAndKeys();
    this.watchAsyncContexts();
  }

  /** Undoes what the last execution changed, and takes on the next one's time zone and variables. */
  reset(variables: string | undefined, timeZone: string | undefined): void {
    for (const name of this.changed) this.put(name, this.initial[name]);
    this.changed.clear();
    if (variables !== this.described) {
      const pairs = variables
        ?.split(' ')
        .map((pair): [string, string] => [pair.split('=')[0]!, pair.split('=')[1] ?? '']);
      this.ofApp = pairs && new Map(pairs.filter(([name]) => isAppsVariable(name)));
    }
    this.described = variables;
    for (const name of this.ofApp?.keys() ?? []) this.fill(name);
    const zone = timeZone && TIME_ZONE.test(timeZone) ? timeZone : this.initial.TZ;
    if (this.real.TZ !== zone) this.put('TZ', zone);
  }

  private put(name: string, value: string | undefined): void {
    if (value === undefined) delete this.real[name];
    else this.real[name] = value;
  }

  private fill(name: string): void {
    const filler = this.real[name] === undefined && fillerFor(name);
    if (!filler) return;
    this.changed.add(name);
    this.put(name, filler);
  }

  private readingOf(name: string): Reading {
    const value = this.real[name];
    const isSet = value !== undefined && value !== fillerFor(name);
    const digest = this.ofApp?.get(name);
    const isAsInApp = digest === undefined ? !isSet : isSet && (!digest || digest === digestOf(value));
    return { name, kind: kindOf(name), isSet, isAsInApp: this.ofApp && isAsInApp };
  }

  /** The app's caller may have entered a context, such as a request's tenant, that the replay's has not. */
  private watchAsyncContexts(): void {
    const { listener } = this;
    const real = Reflect.get(AsyncLocalStorage.prototype, 'getStore') as (this: object) => unknown;
    const areTheApps = new WeakMap<object, boolean>();
    function getStore(this: object): unknown {
      const store = real.call(this);
      if (store !== undefined) return store;
      if (!areTheApps.has(this)) areTheApps.set(this, readerOf(getStore) !== undefined);
      if (areTheApps.get(this))
        listener.doubt('reads an AsyncLocalStorage, and what its caller put there is not recorded');
      return store;
    }
    new Patches().set(AsyncLocalStorage.prototype, 'getStore', getStore);
  }

  private watchFilesAndKeys(): void {
    const patches = new Patches();
    const reads = ['readFile', 'readdir', 'stat', 'access', 'exists', 'createReadStream'].flatMap((name) => [
      name,
      `${name}Sync`,
    ]);
    for (const owner of [fs, fs.promises])
      for (const name of reads)
        patches.wrap(owner, name, (original, args) => {
          // Node's loader reads modules through these too.
          if (!/node_modules|\.[cm]?js$|package\.json$/.test(String(args[0])))
            this.listener.doubt('reads a file, which may have changed');
          return original(...args);
        });
    for (const name of ['createHmac', 'createSecretKey'])
      patches.wrap(crypto, name, (original, args) => {
        if (args.some((arg) => String(arg).includes(UNSET_SECRET)))
          this.listener.doubt('signs with a key that is not set here. Put the key in .env');
        return original(...args);
      });
    syncBuiltinESMExports();
  }
}
