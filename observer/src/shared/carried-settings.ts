// Settings that travel inside the preload's own flag.
//
// Turborepo, and any tool that filters the environment, passes NODE_OPTIONS on and drops PROSE_CONSOLE_*. The process
// would then be traced without the user's redaction keys. So the flag names the preload by way of a folder that holds
// the settings in its name, and that need not exist because the next part of the path leaves it again:
//
//     --require "/home/me/.prose-console/preload/3fa2/settings=eyJQUk9TRV9DT05TT0xF…/../launched.js"
//
// The flag and the settings thus arrive together or not at all. A file of settings could be gone while a terminal
// still names it, and Node does not start when a preload is missing.

export type CarriedSettings = Record<string, string>;
type Variables = Record<string, string | null | undefined>;

/** A fixed address is for one process, and its token is a secret. */
const CARRIED_NAME = /^PROSE_CONSOLE(?!_LISTEN$|_TOKEN$)(?:_|$)/;
const ENCODED = /settings=([\w-]+)\/\.\.\/launched\.js/;
/** A tool that parses NODE_OPTIONS may write the flag again with an equals sign, or without quotes. */
const FLAG = /\s*(?:"--preload=[^"]*|--require[= ](?:"[^"]*|\S*))settings=[\w-]+\/\.\.\/launched\.js"?/g;

export function settingsOf(variables: Variables): CarriedSettings {
  const names = Object.keys(variables).filter((name) => CARRIED_NAME.test(name) && variables[name]);
  return Object.fromEntries(names.sort().map((name) => [name, variables[name]!]));
}

/** Throws if the flag has been mangled. */
export function settingsIn(flags: string): CarriedSettings | undefined {
  const encoded = ENCODED.exec(flags)?.[1];
  return encoded ? settingsOf(JSON.parse(Buffer.from(encoded, 'base64url').toString()) as Variables) : undefined;
}

export const joinKeys = (...lists: (string | null | undefined)[]): string =>
  [...new Set(lists.flatMap((list) => list?.split(',') ?? []))].filter(Boolean).join(',');

export const withoutPreload = (flags: string | null | undefined): string => (flags ?? '').replace(FLAG, '').trim();

/** NODE_OPTIONS and BUN_OPTIONS with the preload of `folder` in place of any earlier one, carrying the settings of `variables`. */
export function preloadFlags(variables: Variables, folder: string): { NODE_OPTIONS: string; BUN_OPTIONS: string } {
  const encoded = Buffer.from(JSON.stringify(settingsOf(variables))).toString('base64url');
  // Tools disagree about backslashes in these variables, and Windows takes forward slashes too.
  const portable = process.platform === 'win32' ? folder.replaceAll('\\', '/') : folder;
  const path = `${portable.replace(/[\\"]/g, '\\$&')}/settings=${encoded}/../launched.js`;
  return {
    // `--import` would change how Node loads a CommonJS entry file.
    NODE_OPTIONS: `${withoutPreload(variables.NODE_OPTIONS)} --require "${path}"`.trim(),
    // One token, quoted whole. Bun takes any other spelling for the name of a script.
    BUN_OPTIONS: `${withoutPreload(variables.BUN_OPTIONS)} "--preload=${path}"`.trim(),
  };
}
