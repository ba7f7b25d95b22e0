// What it takes to replay one flow: its code, and the folder and the variables to run it with. All of it comes from the
// workspace. A trace gives only the flow's name.
import { existsSync, readFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { parseEnv } from 'node:util';
import * as v from 'valibot';
import { joinKeys } from '../../../../observer/src/shared/carried-settings.js';
import { quietly } from '../../../../observer/src/shared/quietly.js';
import type { Summary } from '../../model/summary.js';
import type { CompileRequest, Program } from '../../source/compile/program.js';
import type { FlowDefinition } from '../../source/index/definitions.js';
import { packageOf } from '../../support/folders.js';
import { decodeText } from '../../support/text.js';
import { SEVERAL_OF_ONE_NAME } from '../../workspace/flow-directory.js';
import { readSettingsFile, SETTINGS_FILE } from '../../workspace/settings-file.js';
import type { Traces } from '../../workspace/traces.js';

export interface Prepared {
  program: Program;
  cwd: string;
  env: Record<string, string | undefined>;
}

/** Later ones overrule earlier ones. */
const ENV_FILES = ['.env', '.env.development', '.env.local'];
/** These would load other code into the process, or trace it. */
const NOT_PASSED_ON =
  /^(?:NODE_OPTIONS|NODE_EXTRA_CA_CERTS|NODE_V8_COVERAGE|NODE_COMPILE_CACHE|VSCODE_.*|PROSE_CONSOLE(?!_REDACT_KEYS).*)$/;

const SETTINGS = v.object({ replay: v.optional(v.object({ load: v.optional(v.array(v.string()), []) }), {}) });

function variablesFor(folders: string[], redactKeys: string[]): Prepared['env'] {
  const files = folders.flatMap((folder) => ENV_FILES.map((name) => join(folder, name)));
  const fromFiles = files.map((file) => quietly(() => parseEnv(decodeText(readFileSync(file)))));
  const all = Object.entries(Object.assign({}, ...fromFiles, process.env) as Prepared['env']);
  return {
    ...Object.fromEntries(all.filter(([name]) => !NOT_PASSED_ON.test(name))),
    PROSE_CONSOLE_REDACT_KEYS: joinKeys(process.env.PROSE_CONSOLE_REDACT_KEYS, ...redactKeys) || undefined,
    PROSE_CONSOLE: 'off',
    ELECTRON_RUN_AS_NODE: '1',
  };
}

function filesToLoad({ paths }: Traces, root: string): string[] {
  return readSettingsFile(root, SETTINGS).replay.load.map((name) => {
    const file = resolve(root, name);
    if (!paths.contains(file) || !existsSync(file))
      throw new Error(`${SETTINGS_FILE} names ${name} to load, which is no file of this workspace. Correct it.`);
    return file;
  });
}

/** Throws a message for the user. */
export function definitionToReplay(traces: Traces, summary: Summary): FlowDefinition {
  const definition = traces.directory.definitionOf(summary);
  if (definition) return definition;
  throw new Error(
    traces.directory.flowOf(summary)?.where === SEVERAL_OF_ONE_NAME
      ? `Several flows are named ${summary.flow}, and it fits more than one. Rename one of them.`
      : `No flow named ${summary.flow} is in this workspace’s source. If it was renamed, run it again to record it under its new name.`,
  );
}

/** Rejects with a message for the user. */
export async function prepare(
  traces: Traces,
  { buildSite, location }: FlowDefinition,
  { redactKeys = [], ...request }: Omit<CompileRequest, 'entries'> & { redactKeys?: string[] },
): Promise<Prepared> {
  const { index, paths } = traces;
  const { file } = buildSite ?? location;
  const root = paths.rootOf(file) ?? dirname(file);
  const program = await index.compile({ ...request, entries: [file, ...filesToLoad(traces, root)] });
  if (!program) throw new Error(`Its code cannot be compiled, because ${index.problem ?? 'the console is closing'}.`);
  const broken = program.modules.find(({ problem }) => problem);
  if (broken) throw new Error(`${paths.label(broken.file)} does not compile (${broken.problem}). Mend it, and save.`);
  const cwd = packageOf(dirname(file)) ?? root;
  return { program, cwd, env: variablesFor([root, cwd], redactKeys) };
}
