// What a traced process starts. Some runtimes cannot say for themselves why they are not traced, so their parent does.
import { subscribe } from 'node:diagnostics_channel';
import { withoutPreload } from '../shared/carried-settings.js';
import { noteForLauncher } from '../shared/launch-notes.js';
import { quietly } from '../shared/quietly.js';
import { isRestricted, runtimeNamedIn } from '../shared/commands.js';

interface SpawnOptions {
  args?: string[];
  envPairs?: string[];
}

interface Child {
  spawn(options: SpawnOptions): unknown;
}

const NODE_OPTIONS = 'NODE_OPTIONS=';

function beforeSpawn({ args = [], envPairs = [] }: SpawnOptions, directory: string): void {
  const command = args.join(' ');
  const named = runtimeNamedIn(command);
  if (named) noteForLauncher('child', named);
  const at = envPairs.findIndex((pair) => pair.startsWith(NODE_OPTIONS));
  const flags = envPairs[at]?.slice(NODE_OPTIONS.length);
  if (!flags || !isRestricted(`${command} ${flags}`, directory)) return;
  noteForLauncher('restricted', 'node');
  envPairs[at] = NODE_OPTIONS + withoutPreload(flags);
}

/** Node announces a child before it is started, with its arguments still to come. */
export function watchChildren(directory: string): void {
  subscribe('child_process', (message) =>
    quietly(() => {
      const child = (message as { process: Child }).process;
      const spawn = (options: SpawnOptions): unknown => {
        Reflect.deleteProperty(child, 'spawn');
        quietly(() => beforeSpawn(options, directory));
        return child.spawn(options);
      };
      Object.defineProperty(child, 'spawn', { value: spawn, writable: true, configurable: true });
    }),
  );
}
