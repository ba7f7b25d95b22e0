export interface Disposable {
  dispose(): void;
}

export type Log = (message: string) => void;

export class Signal<T = void> {
  private readonly listeners = new Set<(value: T) => void>();

  on(listener: (value: T) => void): Disposable {
    this.listeners.add(listener);
    return { dispose: () => void this.listeners.delete(listener) };
  }

  fire(value: T): void {
    for (const listener of this.listeners) listener(value);
  }
}

/** Runs `work` once, `ms` after the first of any number of calls. */
export function batched(work: () => void, ms: number): (() => void) & Disposable {
  let timer: NodeJS.Timeout | undefined;
  const run = (): void => {
    timer = undefined;
    work();
  };
  return Object.assign(() => void (timer ??= setTimeout(run, ms).unref()), { dispose: () => clearTimeout(timer) });
}

export const messageOf = (error: unknown): string => (error instanceof Error ? error.message : String(error));
