// What a command line says of the runtime that it starts.

const PERMISSION_FLAG = /(?:^|[\s="'])--(?:experimental-)?permission(?:[\s"']|$)/;

/**
 * Whether a command line turns Node's permission model on and does not let it read `directory`. Such a Node must not be
 * given the preload, because before 22.17 it stops at a preload that it may not read.
 */
export function isRestricted(command: string, directory: string): boolean {
  if (!PERMISSION_FLAG.test(command)) return false;
  const allowed = command.split(/--allow-fs-read[= ]["']?/).slice(1);
  return !allowed.some((rest) => rest.startsWith('*') || rest.startsWith(directory));
}

/** The runtime other than Node that a command line names, if there is one. */
export const runtimeNamedIn = (command: string): string | undefined =>
  /(?:^|[\s\\/"'])(bun|deno|workerd)x?(?:\.exe)?(?:["'\s]|$)/.exec(command)?.[1];
