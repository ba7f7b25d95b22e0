import { appendFileSync } from 'node:fs';
import type { LaunchNote, LossNote, ProcessInfo, SpoolFault } from '../protocol/transport.js';
import { mayWrite, variables } from './environment.js';
import { quietly } from './quietly.js';

/** `PROSE_CONSOLE=on` and `off` overrule `NODE_ENV`, and so does asking for a fixed address. */
export function isEnabled(): boolean {
  const { NODE_ENV, PROSE_CONSOLE, PROSE_CONSOLE_LISTEN } = variables();
  return (
    PROSE_CONSOLE !== 'off' && (PROSE_CONSOLE === 'on' || NODE_ENV !== 'production' || Boolean(PROSE_CONSOLE_LISTEN))
  );
}

/** Writes only when a launcher asked for notes, and never any of the app's data. */
function append(note: LaunchNote | LossNote): void {
  const file = variables().PROSE_CONSOLE_LAUNCH;
  if (file && mayWrite(file)) quietly(() => appendFileSync(file, `${JSON.stringify(note)}\n`, { mode: 0o600 }));
}

export function noteForLauncher(saw: LaunchNote['saw'], about?: string): void {
  if (variables().PROSE_CONSOLE_LAUNCH) append({ saw, pid: process.pid, script: process.argv[1] ?? '', about });
}

export const noteDisabled = (): void => noteForLauncher(variables().PROSE_CONSOLE === 'off' ? 'off' : 'production');

/** `executions` is the thread's total so far for this fault. */
export function noteLoss({ pid, command, instance, name }: ProcessInfo, fault: SpoolFault, executions: number): void {
  append({ saw: 'loss', pid, script: command, instance, name, fault, executions });
}
