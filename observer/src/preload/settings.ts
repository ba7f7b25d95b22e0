// Gives a process the settings that were lost on the way to it, and passes its own on. See `carried-settings.ts`.
import { joinKeys, preloadFlags, settingsIn, settingsOf } from '../shared/carried-settings.js';

/** A worker thread may have variables of its own, and still inherit the flags. */
function flags(): string {
  const {
    env,
    execArgv,
    _preload_modules: preloads = [],
  } = process as typeof process & { _preload_modules?: string[] };
  return [...preloads, ...execArgv, env.NODE_OPTIONS, env.BUN_OPTIONS].join(' ');
}

/** A variable that is set wins, but keys to hide only add up. Says whether there were any settings to restore. */
export function restoreSettings(): boolean {
  const carried = settingsIn(flags());
  if (!carried) return false;
  const { env } = process;
  for (const [name, value] of Object.entries(carried))
    env[name] = name === 'PROSE_CONSOLE_REDACT_KEYS' ? joinKeys(value, env[name]) : env[name] || value;
  return true;
}

/** A setting that was added since the launch, as by an npm script, must reach the children too. */
export function passSettingsOn(): void {
  const { env } = process;
  const { NODE_OPTIONS: nodeFlags = '', BUN_OPTIONS: bunFlags = '' } = env;
  const carried = settingsIn(nodeFlags);
  const settings = settingsOf(env);
  const isPreloadedByName = nodeFlags.includes('prose-observer/register') && Object.keys(settings).length > 0;
  if (!carried && !isPreloadedByName) return;
  const isCurrent = JSON.stringify(carried) === JSON.stringify(settings) && settingsIn(bunFlags);
  if (!isCurrent) Object.assign(env, preloadFlags(env, __dirname));
}
