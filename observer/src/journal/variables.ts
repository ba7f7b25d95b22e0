// Which environment variables the app had, so that a replay can tell when its own differ. No value is recorded.
import { createHash } from 'node:crypto';

/** The shell's, the editor's and the package manager's. */
const NOT_THE_APPS =
  /^(?:npm_|_|(?:LC|XDG|VSCODE|ELECTRON|PROSE_CONSOLE|TERM|SSH|GIT|NVM|CONDA|YARN|PNPM|TSX|GITHUB|RUNNER|HOMEBREW|NODE|BUN|JEST|VITEST)(?:_|$)|(?:PATH|HOME|USER|LOGNAME|SHELL|SHLVL|PWD|OLDPWD|INIT_CWD|LANG|LANGUAGE|TMPDIR|TEMP|TMP|HOSTNAME|EDITOR|COLOR|COLORTERM|DISPLAY|LS_COLORS|NO_COLOR|FORCE_COLOR|DEBUG|LOG_LEVEL|CI|TZ)$)/i;

export const isAppsVariable = (name: string): boolean => /^\w{1,100}$/.test(name) && !NOT_THE_APPS.test(name);

/** Sixteen bits tell two settings apart, and tell next to nothing of a long value. */
export const digestOf = (value: string): string => createHash('sha256').update(value).digest('hex').slice(0, 4);

export function describeVariables(
  variables: Record<string, string | undefined>,
  isSecret: (name: string) => boolean,
): string {
  return Object.entries(variables)
    .filter(([name]) => isAppsVariable(name))
    .slice(0, 500)
    .map(([name, value = '']) => (isSecret(name) ? name : `${name}=${digestOf(value)}`))
    .join(' ');
}
