import { subscribe } from 'node:diagnostics_channel';
import { quietly } from '../shared/quietly.js';
import { report, scopes } from './scope.js';

const MOST_LINES = 1000;
const CONSOLE_LEVELS = ['debug', 'log', 'info', 'warn', 'error'] as const;
const PINO_LEVELS = ['trace', 'debug', 'info', 'warn', 'error', 'fatal'];

const watchedConsoles = new WeakSet<object>();
let isLogging = false;

function record(level: string, parts: unknown[]): void {
  const scope = scopes.getStore();
  if (!scope || ++scope.attempt.logLines > MOST_LINES + 1) return;
  const isCut = scope.attempt.logLines > MOST_LINES;
  report(scope, 'log', { level: isCut ? 'truncated' : level }, [
    'value',
    isCut ? [`Only ${MOST_LINES} lines of an attempt are kept.`] : parts,
  ]);
}

/** Called for each execution, because test runners swap the global console. */
export function watchConsole(): void {
  const target: Record<(typeof CONSOLE_LEVELS)[number], (...parts: unknown[]) => void> = console;
  if (watchedConsoles.has(target)) return;
  watchedConsoles.add(target);
  for (const level of CONSOLE_LEVELS) {
    // A Proxy keeps the method's name and properties, such as those of a test's spy.
    target[level] = new Proxy(target[level], {
      apply(write, self, parts: unknown[]): void {
        if (isLogging) return Reflect.apply(write, self, parts);
        isLogging = true;
        try {
          record(level, parts);
          Reflect.apply(write, self, parts);
        } finally {
          isLogging = false;
        }
      },
    });
  }
}

/** pino 9.10 and later publish each line that they write, after their own redaction. */
export function watchPino(): void {
  subscribe('tracing:pino_asJson:end', (message) =>
    quietly(() => {
      if (!scopes.getStore() || isLogging) return;
      const line = JSON.parse((message as { result: string }).result) as Record<string, unknown>;
      const { level, msg, time: _time, pid: _pid, hostname: _hostname, ...fields } = line;
      const name = typeof level === 'string' ? level : PINO_LEVELS[Number(level) / 10 - 1];
      record(name ?? 'info', [...(msg === undefined ? [] : [msg]), ...(Object.keys(fields).length ? [fields] : [])]);
    }),
  );
}
