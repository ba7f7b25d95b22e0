// Gives each attempt the lines that it logs.
import { subscribe } from 'node:diagnostics_channel';
import { quietly } from '../shared/quietly.js';
import { isDescribingValue } from '../values/readers/methods.js';
import { bySymbolName, prototypesOf } from '../values/reflect.js';
import { currentScope } from './scope.js';

const CONSOLE_LEVELS = ['debug', 'log', 'info', 'warn', 'error'] as const;

/** What pino publishes for each line. The arguments are the object, the message, the level's number and the time's JSON. */
interface PinoLine {
  result: string;
  instance: { levels: { labels: Record<number, string | undefined> } };
  arguments: [object: unknown, message: unknown, level: number, time: string];
}

const watchedConsoles = new WeakSet<object>();
/** One logger may write through another, and the line then counts once. */
let isLogging = false;

/** Called for each execution, because test runners swap the global console. */
export function watchConsole(): void {
  const target: Record<(typeof CONSOLE_LEVELS)[number], (...parts: unknown[]) => unknown> = console;
  if (watchedConsoles.has(target)) return;
  watchedConsoles.add(target);
  for (const level of CONSOLE_LEVELS) {
    // A Proxy keeps the method's name and properties, such as those of a test's spy.
    target[level] = new Proxy(target[level], {
      apply(write, self, parts: unknown[]): unknown {
        if (isLogging || isDescribingValue()) return Reflect.apply(write, self, parts);
        isLogging = true;
        try {
          quietly(() => currentScope()?.log(level, parts));
          return Reflect.apply(write, self, parts);
        } finally {
          isLogging = false;
        }
      },
    });
  }
}

/** A child logger inherits its settings. */
const settingOf = (logger: object, name: string): unknown =>
  [logger, ...prototypesOf(logger)]
    .map((owner) => bySymbolName(owner, `pino.${name}`))
    .find((value) => value !== undefined);

/** A logger may rename or reformat any of its standard fields, so the level and the message's key are asked of it. */
function readPinoLine({
  result,
  instance,
  arguments: [, , number, time],
}: PinoLine): [level: string, parts: unknown[]] {
  const levelJson = (settingOf(instance, 'lsCache') as Record<number, string> | undefined)?.[number] ?? '';
  const head = levelJson + time;
  const rest = levelJson && result.startsWith(head) ? `{${result.slice(head.length).replace(/^,/, '')}` : result;
  const messageKey = (settingOf(instance, 'messageKey') as string | undefined) ?? 'msg';
  const {
    [messageKey]: message,
    pid: _pid,
    hostname: _hostname,
    ...fields
  } = JSON.parse(rest) as Record<string, unknown>;
  const parts = [...(message === undefined ? [] : [message]), ...(Object.keys(fields).length ? [fields] : [])];
  return [instance.levels.labels[number] ?? String(number), parts];
}

/** pino 9.10 and later publish each line that they write, after their own redaction. */
export function watchPino(): void {
  subscribe('tracing:pino_asJson:end', (line) =>
    quietly(() => isLogging || isDescribingValue() || currentScope()?.log(...readPinoLine(line as PinoLine))),
  );
}

const reportUncaught = (error: unknown): void => currentScope()?.report({ type: 'step.uncaught' }, 'error', error);

/** An exception in a step's timer or listener ends the process and reaches no hook. A monitor does not change what follows. */
export function watchUncaughtExceptions(): void {
  process.off('uncaughtExceptionMonitor', reportUncaught).on('uncaughtExceptionMonitor', reportUncaught);
}
