import { readFile, stat } from 'node:fs/promises';
import { basename } from 'node:path';
import type { LaunchNote } from '../../../../observer/src/protocol/transport.js';
import type { Notice } from '../../storage/notices.js';

const LARGEST_BUNDLE = 200 * 2 ** 20;

const INSTRUMENT = `// npm install --save-dev prose-observer, and run this before any flow is built:
import { FlowBuilder } from '@celom/prose';
import { instrument } from 'prose-observer';
instrument(FlowBuilder);`;

const OBSERVE = `// npm install --save-dev prose-observer
import { consoleObserver } from 'prose-observer';
await flow.execute(input, deps, { observer: consoleObserver() });`;

/** Minifying keeps property names, and Prose's executor has both of these. */
async function holdsProse(script: string): Promise<boolean> {
  try {
    if ((await stat(script)).size > LARGEST_BUNDLE) return false;
    const content = await readFile(script);
    return content.includes('__breakConditionMet') && content.includes('onFlowBreak');
  } catch {
    return false;
  }
}

const notice = (title: string, detail: string, snippet?: string): Notice => ({
  id: 'silence',
  title: `No flows: ${title}`,
  detail,
  snippet,
});

/** Why a traced command shows no flows, from the notes that its processes left. */
export async function explainSilence(
  notes: LaunchNote[],
  command: string,
  mustExplain: boolean,
): Promise<Notice | undefined> {
  const saw = (what: LaunchNote['saw']): boolean => notes.some((note) => note.saw === what);
  if (saw('flow')) return undefined;
  if (saw('production')) {
    return notice(
      'NODE_ENV is production',
      'In production the observer stays off unless it is told otherwise. To trace this command anyway, add this to its environment:',
      'PROSE_CONSOLE=on',
    );
  }
  if (saw('prose'))
    return mustExplain
      ? notice(
          'none was executed',
          'The command loaded @celom/prose, and then ended without calling execute() on a flow.',
        )
      : undefined;

  const scripts = [...new Set(notes.map((note) => note.script))];
  if (scripts.some((script) => /[\\/]jest(\.js)?$/.test(script))) {
    return notice(
      'Jest loads modules itself',
      "No module hook reaches Prose under Jest. Put these lines in a file named in Jest's setupFiles:",
      INSTRUMENT,
    );
  }
  for (const script of scripts.slice(0, 20)) {
    if (await holdsProse(script))
      return notice(
        `Prose is bundled into ${basename(script)}`,
        'No module hook reaches Prose inside a bundle. Mark @celom/prose as external, or add these lines:',
        INSTRUMENT,
      );
  }
  const runtime = /(?:^|[\s\\/"'])(bun|bunx|deno|workerd)(?:\.exe)?(?:["'\s]|$)/.exec(command)?.[1];
  if (runtime ?? (mustExplain && !notes.length)) {
    const title = runtime ? `${runtime} is not Node` : 'the command did not start Node';
    return notice(
      title,
      'Tracing with no code needs Node 20.6 or later, with NODE_OPTIONS left in place. On another runtime, pass the observer yourself:',
      OBSERVE,
    );
  }
  return mustExplain
    ? notice(
        '@celom/prose was never loaded',
        'If the app does use Prose, a bundler or a framework has compiled it in. Mark it as external, or add these lines:',
        INSTRUMENT,
      )
    : undefined;
}
