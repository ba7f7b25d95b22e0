import { appendFileSync } from 'node:fs';
import type { LaunchNote } from '../protocol/transport.js';
import { quietly } from './quietly.js';

/** `PROSE_CONSOLE=on` and `off` overrule `NODE_ENV`, and so does asking for a fixed address. */
export function isEnabled(): boolean {
  const { NODE_ENV, PROSE_CONSOLE, PROSE_CONSOLE_LISTEN } = process.env;
  return (
    PROSE_CONSOLE !== 'off' && (PROSE_CONSOLE === 'on' || NODE_ENV !== 'production' || Boolean(PROSE_CONSOLE_LISTEN))
  );
}

/** Writes only when a launcher asked for notes, and never any of the app's data. */
export function noteForLauncher(saw: LaunchNote['saw']): void {
  const file = process.env.PROSE_CONSOLE_LAUNCH;
  const note: LaunchNote = { saw, pid: process.pid, script: process.argv[1] ?? '' };
  if (file) quietly(() => appendFileSync(file, `${JSON.stringify(note)}\n`, { mode: 0o600 }));
}
