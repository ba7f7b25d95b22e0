import { existsSync } from 'node:fs';
import { failureOf } from '../model/failure.js';
import { framesOf } from '../model/frames.js';
import type { Location } from '../model/location.js';
import type { Summary } from '../model/summary.js';
import type { FrameAnswer, LoadTime } from '../source/frames/frame-follower.js';
import type { FlowIndex } from '../source/index/flow-index.js';
import { portable, type WorkspacePaths } from '../source/paths.js';
import type { ExecutionStore } from '../storage/store.js';
import { batched } from '../support/batched.js';
import type { Disposable } from '../support/disposable.js';
import { setNewest } from '../support/maps.js';
import type { FlowDirectory } from './flow-directory.js';
import type { LocatedFrame } from './located.js';

export interface FrameTarget {
  frame: Location;
  /** Without this, the frame is taken to count the lines that are saved now. */
  execution?: string;
  isCall?: boolean;
}

const MOST_REMEMBERED = 1000;
const MOST_KEPT_FRAMES = 5;
const KEEP_MS = 100;

/** Finds where the statements of stack frames are now, or says what has become of them. */
export class FrameLocator {
  /** By process. */
  private readonly firstRuns = new Map<string, number>();
  private readonly keptFailures = new Map<string, true>();

  constructor(
    private readonly store: ExecutionStore,
    private readonly directory: FlowDirectory,
    private readonly index: FlowIndex,
    private readonly paths: WorkspacePaths,
  ) {
    // Only the index walks the folders, so it is what finds the links.
    paths.links = index.links;
    index.changed.on(() => (paths.links = index.links));
  }

  async locate({ frame, execution, isCall }: FrameTarget): Promise<LocatedFrame> {
    await this.index.ready();
    const summary = execution === undefined ? undefined : this.store.summary(execution);
    // Another project's `index.js` is not this one's, so the app's folder counts only if its flow is written here.
    const cwd = summary && this.directory.definitionOf(summary) ? summary.process.cwd : undefined;
    const { roots } = this.paths;
    // The editor gives a setting as a proxy, which cannot be sent to a thread.
    const mappings = { ...this.paths.mappings };
    const loaded = summary && this.loadTimeOf(summary);
    const command = summary?.process.command;
    const answer = await this.index.follow({ frame, isCall, loaded, cwd, command, roots, mappings });
    if (answer) return this.worded(answer);

    const candidates = this.paths.candidates(frame.file, cwd);
    const file = candidates.find(existsSync);
    // Nothing outside the workspace is read before the user has agreed. Within it, the index must have stopped.
    if (file)
      return this.worded({ fate: this.paths.contains(file) ? 'unknown' : 'found', location: { ...frame, file } });
    const [only] = candidates;
    if (only && candidates.length === 1 && this.paths.contains(only))
      return this.worded({ fate: 'fileGone', location: { ...frame, file: only } });
    return {
      problem: `${frame.file} is not on this machine. If the app runs in a container or elsewhere, map its folder in the prose.pathMappings setting.`,
      place: `${portable(frame.file)}:${frame.line}`,
    };
  }

  /** For a console that stays open: from now on, the files that new failures name are kept as they are. */
  watchFailures(): Disposable {
    const changed = new Set<string>();
    const keepSoon = batched(() => {
      void this.keepSourcesOf([...changed]);
      changed.clear();
    }, KEEP_MS);
    const subscription = this.store.changed.on((id) => {
      if (id === undefined) return;
      changed.add(id);
      keepSoon();
    });
    return { dispose: () => [subscription, keepSoon].forEach((each) => each.dispose()) };
  }

  /** Following a frame keeps its file's text, which is then known even if it is edited while no console is open. */
  async keepSourcesOf(executions: string[]): Promise<void> {
    for (const id of executions) {
      const summary = this.store.summary(id);
      if (!summary?.failure) continue;
      const key = JSON.stringify([summary.process.instance, summary.flow, summary.failure.step, summary.failure.name]);
      if (this.keptFailures.has(key)) continue;
      setNewest(this.keptFailures, key, true, MOST_REMEMBERED);
      const execution = this.store.execution(id);
      const frames = framesOf(execution && failureOf(execution)?.error).filter(({ isLibrary }) => !isLibrary);
      for (const { location } of frames.slice(0, MOST_KEPT_FRAMES))
        if (location) await this.locate({ frame: location, execution: id });
    }
  }

  /** A process that does not say when it started may have loaded any version from before its first execution. */
  private loadTimeOf({ process, ranAt, duration }: Summary): LoadTime {
    const latest = ranAt + duration;
    const { startedAt } = process;
    if (startedAt !== undefined && startedAt <= latest) return { earliest: startedAt, runningAt: startedAt, latest };
    const firstRun = Math.min(ranAt, this.firstRuns.get(process.instance) ?? this.firstRunOf(process.instance));
    setNewest(this.firstRuns, process.instance, firstRun, MOST_REMEMBERED);
    return { earliest: 0, runningAt: firstRun, latest };
  }

  private firstRunOf(instance: string): number {
    const runs = this.store.where(({ process }) => process.instance === instance);
    return runs.reduce((first, { ranAt }) => Math.min(first, ranAt), Infinity);
  }

  private worded({ fate, location }: FrameAnswer): LocatedFrame {
    const place = this.paths.place(location);
    const file = this.paths.label(location.file);
    if (fate === 'found') return { location, label: place, place };
    if (fate === 'fileGone')
      return {
        problem: `${file} has been deleted or moved since this ran.`,
        place,
        lost: 'that file is gone',
      };
    if (fate === 'lineGone')
      return {
        problem: `What was line ${location.line} of ${file} has been removed or rewritten since this ran.`,
        place,
        lost: 'that line is gone',
      };
    return {
      location,
      label: place,
      caveat: `This was line ${location.line} when it ran. ${file} may have changed since the app loaded it, and where that line is now cannot be known. Restart the app and run the flow again.`,
      place,
      lost: 'the line may have moved since',
    };
  }
}
