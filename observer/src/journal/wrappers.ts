// The wrappers that a flow gets in place of its dependencies. Each passes everything on to the real object, with the
// real `this` and unwrapped arguments, so private fields work.
import { makeRoomForFrames, restoreFrameLimit } from '../recording/stack-frames.js';
import { isObject } from '../values/reflect.js';

export type Callable = (...args: unknown[]) => unknown;

/** Told of each use. What `read` and `call` return is what the app gets. */
export interface Listener {
  /** A dependency's own code is running, and gets real objects. */
  isBehindDeps(): boolean;
  read(handle: Handle, key: string | symbol, value: unknown): unknown;
  call(handle: Handle, suffix: string, args: unknown[], perform: (args: unknown[]) => unknown, self?: unknown): unknown;
  test(handle: Handle, key: string, isThere: boolean): void;
  list(handle: Handle): void;
}

/** The traps and the listener, between the app and a dependency. */
const FRAMES_ADDED = 9;

const handles = new WeakMap<object, Handle>();

export const handleOf = (value: unknown): Handle | undefined => handles.get(value as object);

export const unwrapped = (value: unknown): unknown => handleOf(value)?.real ?? value;

/** A Proxy must give a frozen target's own values, so a frozen object is stood for by a copy that is not. */
const targetFor = (real: object): object =>
  isObject(real) && !Object.isExtensible(real)
    ? Object.defineProperties(Object.create(Object.getPrototypeOf(real) as object | null) as object, loosened(real))
    : real;

const loosened = (real: object): PropertyDescriptorMap =>
  Object.fromEntries(
    Object.entries(Object.getOwnPropertyDescriptors(real)).map(([key, property]) => [
      key,
      { ...property, configurable: true },
    ]),
  );

function isFixed(target: object, key: PropertyKey): boolean {
  const property = Reflect.getOwnPropertyDescriptor(target, key);
  return property?.configurable === false && property.writable === false;
}

export class Handle implements ProxyHandler<object> {
  readonly wrapper: object;
  /** By property, so that reading one twice gives one wrapper. */
  readonly members = new Map<string | symbol, Handle>();
  /** Something was asked of it, by which a replay knows that it was there. */
  isUsed = false;

  constructor(
    readonly real: object,
    readonly path: string,
    private readonly listener: Listener,
  ) {
    this.wrapper = new Proxy(targetFor(real), this);
    handles.set(this.wrapper, this);
  }

  get(target: object, key: string | symbol): unknown {
    const value: unknown = Reflect.get(this.real, key);
    if (this.listener.isBehindDeps() && typeof value !== 'function') return value;
    const given = this.listener.read(this, key, unwrapped(value));
    return given !== value && isFixed(target, key) ? value : given;
  }

  set(_target: object, key: string | symbol, value: unknown): boolean {
    const assign = ([real]: unknown[]): boolean => Reflect.set(this.real, key, real);
    return this.perform(`.${String(key)}=`, [value], assign) as boolean;
  }

  deleteProperty(_target: object, key: string | symbol): boolean {
    return this.perform(`.${String(key)} deleted`, [], () => Reflect.deleteProperty(this.real, key)) as boolean;
  }

  has(_target: object, key: string | symbol): boolean {
    const isThere = Reflect.has(this.real, key);
    if (typeof key === 'string') this.listener.test(this, key, isThere);
    return isThere;
  }

  ownKeys(target: object): (string | symbol)[] {
    this.listener.list(this);
    return Reflect.ownKeys(target);
  }

  apply(_target: object, self: unknown, args: unknown[]): unknown {
    return this.perform(
      '',
      args,
      (real) => Reflect.apply(this.real as Callable, unwrapped(self), real),
      unwrapped(self),
    );
  }

  construct(_target: object, args: unknown[], newTarget: object): object {
    const make = (real: unknown[]): unknown =>
      Reflect.construct(this.real as Callable, real, unwrapped(newTarget) as Callable);
    return this.perform('.new', args, make) as object;
  }

  private perform(suffix: string, args: unknown[], perform: (args: unknown[]) => unknown, self?: unknown): unknown {
    const raised = makeRoomForFrames(FRAMES_ADDED);
    try {
      return this.listener.call(this, suffix, args, perform, self);
    } finally {
      restoreFrameLimit(raised, FRAMES_ADDED);
    }
  }
}
