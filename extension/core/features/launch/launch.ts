import { randomBytes } from 'node:crypto';
import { appendFileSync, readdirSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { readFile, writeFile } from 'node:fs/promises';
import { basename, join } from 'node:path';
import type { LaunchNote, LossNote } from '../../../../observer/src/protocol/transport.js';
import { withoutPreload } from '../../../../observer/src/shared/carried-settings.js';
import { isRestricted } from '../../../../observer/src/shared/commands.js';
import { ensureFolder, PRIVATE_FILE } from '../../../../observer/src/shared/locations.js';
import { quietly } from '../../../../observer/src/shared/quietly.js';
import type { Notice } from '../../storage/notices.js';
import type { Disposable } from '../../support/disposable.js';
import {
  builtPreload,
  installPreload,
  tracingVariables,
  type Environment,
  type TracingOptions,
} from './environment.js';
import { explainSilence } from './silence.js';

const ABANDONED_MS = 7 * 24 * 3600_000;
/** More than a block, so that the last block of a file does not hide a full disk. */
const PROBE = Buffer.alloc(8192, '\n');

export type LaunchOptions = Omit<TracingOptions, 'preload' | 'notesFile'> & {
  dist: string;
  /** The command ends before the launcher can be updated, so the preload in `dist` will do if it cannot be copied. */
  mayUseBuiltPreload?: boolean;
};

function preloadFor({ dist, directory, mayUseBuiltPreload }: LaunchOptions): string {
  if (!mayUseBuiltPreload) return installPreload(dist, directory);
  return quietly(() => installPreload(dist, directory)) ?? builtPreload(dist);
}

/** One traced command, terminal or debug session. */
export class Launch implements Disposable {
  private readonly tracing: TracingOptions;

  constructor(options: LaunchOptions) {
    const folder = ensureFolder('launches', options.directory);
    for (const file of readdirSync(folder).map((name) => join(folder, name)))
      quietly(() => Date.now() - statSync(file).mtimeMs > ABANDONED_MS && rmSync(file));
    this.tracing = {
      ...options,
      preload: preloadFor(options),
      notesFile: join(folder, `${randomBytes(6).toString('hex')}.jsonl`),
    };
  }

  /** As its processes report it. */
  get id(): string {
    return basename(this.tracing.notesFile);
  }

  /** What to add to an environment. `command` is what will be run in it, if that is known. */
  variables(environment: Environment, command: string = ''): Record<string, string> {
    const variables = tracingVariables(environment, this.tracing);
    if (!isRestricted(`${command} ${environment.NODE_OPTIONS ?? ''}`, this.tracing.directory)) return variables;
    const note: LaunchNote = { saw: 'restricted', pid: process.pid, script: '', about: 'node' };
    quietly(() => appendFileSync(this.tracing.notesFile, `${JSON.stringify(note)}\n`, PRIVATE_FILE));
    return { ...variables, NODE_OPTIONS: withoutPreload(variables.NODE_OPTIONS) };
  }

  /** Gives the notes a block of the disk now, so that a process can still tell of a loss once the disk is full. */
  reserveNotes(): void {
    writeFileSync(this.tracing.notesFile, '\n', PRIVATE_FILE);
  }

  /** Throws if the disk is full or cannot be written, in which case notes may be missing. */
  checkDisk(): void {
    const probe = `${this.tracing.notesFile}.probe`;
    try {
      writeFileSync(probe, PROBE, PRIVATE_FILE);
    } finally {
      quietly(() => rmSync(probe, { force: true }));
    }
  }

  /** Forgets earlier commands of the same terminal. */
  async restart(): Promise<void> {
    await writeFile(this.tracing.notesFile, '', PRIVATE_FILE);
  }

  async notes(): Promise<LaunchNote[]> {
    return (await this.read()).filter((note) => note.saw !== 'loss');
  }

  /** The latest count for each thread and fault. */
  async losses(): Promise<LossNote[]> {
    const notes = (await this.read()).filter((note) => note.saw === 'loss');
    return [...new Map(notes.map((note) => [`${note.instance} ${note.fault}`, note])).values()];
  }

  /** Why no flow has been seen, if none has. With `mustExplain`, the command has ended well, and what was observed is said in any case. */
  async silence(command: string, mustExplain: boolean): Promise<Notice | undefined> {
    return explainSilence({ notes: await this.notes(), command, mustExplain, directory: this.tracing.directory });
  }

  dispose(): void {
    quietly(() => rmSync(this.tracing.notesFile, { force: true }));
  }

  private async read(): Promise<(LaunchNote | LossNote)[]> {
    const lines = (await readFile(this.tracing.notesFile, 'utf8').catch(() => '')).split('\n').filter(Boolean);
    return lines.flatMap((line) => quietly(() => JSON.parse(line) as LaunchNote | LossNote | null) ?? []);
  }
}
