import type { RefObject } from 'preact';
import { useEffect, useLayoutEffect, useRef, useState } from 'preact/hooks';
import type { Requests } from '../extension/core/panel/messages.js';
import { onPush, request, save, saved, type Answer } from './host.js';

export interface Query<T> {
  /** The last answer, which may be to earlier arguments, so that nothing flashes while the next one comes. */
  data: T | undefined;
  isCurrent: boolean;
  error?: string;
}

/** After an answer, the host is left alone for this many times as long as that took. */
const REST_FACTOR = 8;
const LONGEST_REST_MS = 500;

/** Runs `ask` now and whenever the host says that something changed, with at most one call in flight. */
export function repeatOnChange(
  ask: () => Promise<void>,
  matters: (executions: string[]) => boolean = () => true,
): () => void {
  let state: 'idle' | 'asking' | 'stale' | 'stopped' = 'idle';
  const run = (): void => {
    if (state !== 'idle') return void (state = state === 'stopped' ? state : 'stale');
    state = 'asking';
    const began = performance.now();
    const rest = (): Promise<void> =>
      new Promise((done) => setTimeout(done, Math.min(LONGEST_REST_MS, REST_FACTOR * (performance.now() - began))));
    void ask()
      .then(rest)
      .finally(() => {
        const isStale = state === 'stale';
        if (state !== 'stopped') state = 'idle';
        if (isStale) run();
      });
  };
  run();
  const stop = onPush(
    (message) => message.type === 'changed' && (!message.executions || matters(message.executions)) && run(),
  );
  return () => {
    state = 'stopped';
    stop();
  };
}

/** A request's answer, kept up to date. With `executions`, only changes to those are followed. */
export function useQuery<Method extends keyof Requests>(
  method: Method,
  args: Parameters<Requests[Method]>,
  executions?: (data: NonNullable<Answer<Method>>) => string[],
): Query<Answer<Method>> {
  const key = JSON.stringify([method, args]);
  const [answer, setAnswer] = useState<{ key?: string; data?: Answer<Method>; error?: string }>({});
  useEffect(() => {
    let isWanted = true;
    let latest: Answer<Method> | undefined;
    const ask = (): Promise<void> =>
      request(method, ...args).then(
        (data) => void (isWanted && setAnswer({ key, data: (latest = data) })),
        (error: Error) => void (isWanted && setAnswer({ key, data: latest, error: error.message })),
      );
    const stop = repeatOnChange(
      ask,
      (changed) => !executions || !latest || executions(latest).some((id) => changed.includes(id)),
    );
    return () => {
      isWanted = false;
      stop();
    };
  }, [key]);
  return { data: answer.data, isCurrent: answer.key === key, error: answer.error };
}

/** A choice that holds in every view, and survives a reload. */
export function useSaved<T>(key: string, initial: T): [T, (value: T) => void] {
  const [, redraw] = useState({});
  const set = (value: T): void => {
    save(key, { value });
    redraw({});
  };
  return [(saved[key] as { value?: T } | undefined)?.value ?? initial, set];
}

export function useSize(ref: RefObject<Element | null>): { width: number; height: number } {
  const [size, setSize] = useState({ width: 0, height: 0 });
  useLayoutEffect(() => {
    const element = ref.current!;
    const measure = (): void => setSize({ width: element.clientWidth, height: element.clientHeight });
    const observer = new ResizeObserver(measure);
    observer.observe(element);
    measure();
    return () => observer.disconnect();
  }, []);
  return size;
}

export interface AttentionProps {
  onPointerEnter(): void;
  onPointerLeave(): void;
  onKeyDownCapture(): void;
  onFocusOut(event: FocusEvent): void;
}

/** Whether the pointer is over an element, or the keyboard is being used within it. */
export function useAttention(): [boolean, AttentionProps] {
  const [isOver, setOver] = useState(false);
  const [hasKeys, setKeys] = useState(false);
  return [
    isOver || hasKeys,
    {
      onPointerEnter: () => setOver(true),
      onPointerLeave: () => setOver(false),
      onKeyDownCapture: () => setKeys(true),
      onFocusOut: ({ currentTarget, relatedTarget }) =>
        (currentTarget as Element).contains(relatedTarget as Node | null) || setKeys(false),
    },
  ];
}

/** Holds a value still while it has the user's attention, unless `owner` changes, so that nothing moves under a click or a key. */
export function useHeld<T>(value: T, owner: unknown): [T, AttentionProps] {
  const [isAttended, attention] = useAttention();
  const held = useRef({ value, owner });
  if (!isAttended || held.current.owner !== owner) held.current = { value, owner };
  return [held.current.value, attention];
}
