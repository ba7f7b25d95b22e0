import { randomBytes } from 'node:crypto';
import { readdirSync, rmSync, statSync } from 'node:fs';
import { readFile, writeFile } from 'node:fs/promises';
import { basename, join } from 'node:path';
import type { LaunchNote } from '../../../observer/src/protocol/transport.js';
import { ensureFolder, PRIVATE_FILE } from '../../../observer/src/shared/locations.js';
import { quietly } from '../../../observer/src/shared/quietly.js';
import type { Notice } from '../api/types.js';
import type { Disposable } from '../support/signal.js';
import { installPreload, tracingVariables, type TracingOptions } from './environment.js';
import { explainSilence } from './silence.js';

const ABANDONED_MS = 7 * 24 * 3600_000;

export type LaunchOptions = Omit<TracingOptions, 'preload' | 'notesFile'> & { dist: string };

/** One traced command, terminal or debug session. */
export class Launch implements Disposable {
  private readonly tracing: TracingOptions;

  constructor(options: LaunchOptions) {
    const folder = ensureFolder('launches', options.directory);
    for (const file of readdirSync(folder).map((name) => join(folder, name)))
      quietly(() => Date.now() - statSync(file).mtimeMs > ABANDONED_MS && rmSync(file));
    this.tracing = {
      ...options,
      preload: installPreload(options.dist, options.directory),
      notesFile: join(folder, `${randomBytes(6).toString('hex')}.jsonl`),
    };
  }

  /** As its processes report it. */
  get id(): string {
    return basename(this.tracing.notesFile);
  }

  variables(environment: Record<string, string | null | undefined>): Record<string, string> {
    return tracingVariables(environment, this.tracing);
  }

  /** Forgets earlier commands of the same terminal. */
  async restart(): Promise<void> {
    await writeFile(this.tracing.notesFile, '', PRIVATE_FILE);
  }

  async notes(): Promise<LaunchNote[]> {
    const lines = (await readFile(this.tracing.notesFile, 'utf8').catch(() => '')).split('\n');
    return lines.flatMap((line) => quietly(() => JSON.parse(line) as LaunchNote) ?? []);
  }

  /** Why no flow has been seen, if none has. With `mustExplain`, a likely reason is given when there is no certain one. */
  async silence(command: string, mustExplain: boolean): Promise<Notice | undefined> {
    return explainSilence(await this.notes(), command, mustExplain);
  }

  dispose(): void {
    rmSync(this.tracing.notesFile, { force: true });
  }
}
