// Why a traced command shows no flows. Each reason says what its processes reported, and claims no more than that.
import { basename } from 'node:path';
import type { LaunchNote, Sighting } from '../../../../observer/src/protocol/transport.js';
import { runtimeNamedIn } from '../../../../observer/src/shared/commands.js';
import type { Notice } from '../../storage/notices.js';

export interface Observed {
  notes: LaunchNote[];
  command: string;
  /** The command has ended well, or was to be recorded, so even an uncertain account is better than none. */
  mustExplain: boolean;
  /** The per-user directory. */
  directory: string;
}

type Reason = (observed: Observed) => Notice | undefined | false;

const MOST_SCRIPTS_NAMED = 4;

const INSTRUMENT = `// npm install --save-dev prose-observer, and run this before any flow is built:
import { FlowBuilder } from '@celom/prose';
import { instrument } from 'prose-observer';
instrument(FlowBuilder);`;

const notice = (title: string, detail: string, snippet?: string): Notice => ({
  id: 'silence',
  title: `No flows: ${title}`,
  detail,
  snippet,
});

const seen = ({ notes }: Observed, saw: Sighting, about?: string): LaunchNote | undefined =>
  notes.find((note) => note.saw === saw && (about === undefined || note.about === about));

/** The command, or one that it started, names this runtime, and no preload reported from it. */
const isUnheard = (observed: Observed, runtime: string): boolean =>
  (runtimeNamedIn(observed.command) === runtime || Boolean(seen(observed, 'child', runtime))) &&
  !seen(observed, 'start', runtime);

const quoted = (path: string): string => (/^[\w/:.\\-]+$/.test(path) ? path : `"${path}"`);
const fileFlags = (prefix: string, directory: string): string =>
  `${prefix}read=${quoted(directory)} ${prefix}write=${quoted(directory)}`;

const edgeSandbox: Reason = (observed) => {
  const file = seen(observed, 'sandbox')?.about;
  return (
    file !== undefined && {
      id: 'silence',
      title: 'Flows in an edge runtime are not traced',
      detail: `Prose was loaded${file && `, in ${basename(file)},`} into a sandbox that has no Node. In Next.js, a route is traced if it says:`,
      snippet: "export const runtime = 'nodejs';",
    }
  );
};

const production: Reason = (observed) =>
  seen(observed, 'production') &&
  notice(
    'NODE_ENV is production',
    'In production the observer stays off unless it is told otherwise. To trace this command anyway, add this to its environment:',
    'PROSE_CONSOLE=on',
  );

const switchedOff: Reason = (observed) =>
  seen(observed, 'off') && notice('PROSE_CONSOLE is off', 'Remove PROSE_CONSOLE=off from the environment.');

const nodePermissions: Reason = (observed) =>
  seen(observed, 'restricted', 'node') &&
  notice(
    "Node's permission model forbids tracing",
    'The app ran untraced. To trace it, add these flags, and from Node 25 on also --allow-net:',
    fileFlags('--allow-fs-', observed.directory),
  );

const denoPermissions: Reason = (observed) =>
  (Boolean(seen(observed, 'restricted', 'deno')) || (!seen(observed, 'prose') && isUnheard(observed, 'deno'))) &&
  notice(
    'no Deno process was traced',
    'The observer never asks for a permission, and stays off without these. It was tried on Deno 2.9. Add -A, or:',
    `--allow-env --allow-sys --allow-net=127.0.0.1 ${fileFlags('--allow-', observed.directory)}`,
  );

const workers: Reason = (observed) =>
  isUnheard(observed, 'workerd') &&
  notice(
    'Cloudflare Workers cannot be traced',
    'The command started workerd, which takes no preload, and lets a Worker neither listen on a port nor write a file. To trace the flows, import them in a script or a test that runs on Node.',
  );

const lostSettings: Reason = (observed) => {
  const note = seen(observed, 'unsettled');
  return (
    note &&
    notice(
      'a process lost its settings',
      `The preload reached ${basename(note.script) || 'a process'} without the settings that its path carries, so it could not know what to redact, and stayed off. Pass NODE_OPTIONS on exactly as it is.`,
    )
  );
};

const unknownProse: Reason = (observed) => {
  const note = seen(observed, 'unknown');
  return (
    note &&
    notice(
      `Prose was not recognised in ${basename(note.about || note.script)}`,
      "That file holds Prose's executor, but not its builder in a form that the preload knows. Leave @celom/prose out of the bundle, or add these lines:",
      INSTRUMENT,
    )
  );
};

const noExecution: Reason = (observed) =>
  observed.mustExplain &&
  seen(observed, 'prose') &&
  notice('none was executed', 'The command loaded @celom/prose, and then ended without calling execute() on a flow.');

const turborepo: Reason = (observed) =>
  observed.mustExplain &&
  observed.notes.some(({ script }) => /[\\/]turbo$/.test(script)) &&
  notice(
    'no task of Turborepo loaded @celom/prose',
    'If it printed "cache hit", the task did not run: add --force. If a task runs on Bun, add this to turbo.json:',
    '"globalPassThroughEnv": ["BUN_OPTIONS"]',
  );

const noProcess: Reason = (observed) =>
  observed.mustExplain &&
  !seen(observed, 'start') &&
  notice(
    'no process loaded the preload',
    'That is as it should be if the command runs no JavaScript. If it does, a script that sets NODE_OPTIONS or BUN_OPTIONS must keep what is there, as in:',
    'NODE_OPTIONS="$NODE_OPTIONS --max-old-space-size=4096"',
  );

const nestedLaunch: Reason = (observed) =>
  seen(observed, 'launcher') &&
  notice(
    'they went to an inner prose-console run',
    'A process is traced for the nearest launcher. Record there, or leave the inner one out.',
  );

const outOfReach: Reason = (observed) => {
  const runtime = observed.mustExplain && (seen(observed, 'start', 'bun') ?? seen(observed, 'start', 'deno'))?.about;
  return (
    Boolean(runtime) &&
    notice(
      '@celom/prose was not seen',
      `On ${runtime === 'bun' ? 'Bun' : 'Deno'} the preload does not reach a Web Worker, a compiled executable, a module from a URL, or every chunk of a bundle. If Prose runs in one of those, add these lines there:`,
      INSTRUMENT,
    )
  );
};

const noProse: Reason = ({ notes, mustExplain }) => {
  const scripts = new Set(notes.filter(({ saw }) => saw === 'start').map(({ script }) => basename(script)));
  const named = [...scripts].filter(Boolean).slice(0, MOST_SCRIPTS_NAMED).join(', ');
  return (
    mustExplain &&
    notice(
      '@celom/prose was not seen',
      `The preload was in ${named || 'the command'}${scripts.size > MOST_SCRIPTS_NAMED ? ' and others' : ''}, and saw no Prose loaded there. If the app does use it, check that nothing replaces NODE_OPTIONS on the way, or add these lines:`,
      INSTRUMENT,
    )
  );
};

/** The first that applies is given. */
const REASONS: Reason[] = [production, switchedOff, nodePermissions, denoPermissions, workers, lostSettings];
const REASONS_WITHOUT_PROSE: Reason[] = [nestedLaunch, unknownProse, turborepo, noProcess, outOfReach, noProse];

export function explainSilence(observed: Observed): Notice | undefined {
  const others = [...REASONS, ...(seen(observed, 'prose') ? [noExecution] : REASONS_WITHOUT_PROSE)];
  for (const reason of [edgeSandbox, ...(seen(observed, 'flow') ? [] : others)]) {
    const explanation = reason(observed);
    if (explanation) return explanation;
  }
  return undefined;
}
