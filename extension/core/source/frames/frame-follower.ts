import { existsSync } from 'node:fs';
import type { Location } from '../../model/location.js';
import { followLine } from '../follow-line.js';
import type { Project } from '../index/project.js';
import { realPathOf, WorkspacePaths } from '../paths.js';
import { SOURCE_FILE } from '../source-lines.js';
import { originalOf, sourceMapOf } from '../source-maps.js';
import { isAtCall, isAtToken, lineAt } from './frame-fit.js';
import { currentPathOf } from './renames.js';
import type { SavedFiles } from './saved-files.js';
import { scramble, scrambled } from './scramble.js';
import type { VersionStore } from './version-store.js';
import { readVersion, type Version } from './version.js';

/** When a text may have been read, in epoch milliseconds. */
export interface LoadTime {
  /** Not before this. */
  earliest: number;
  /** The process was running by then, so the text of that moment has to be known. */
  runningAt: number;
  latest: number;
}

export interface FrameQuestion {
  /** As the stack gave it. */
  frame: Location;
  /** It is known to be at a call or a `new`. */
  isCall?: boolean;
  /** Without this, the frame is taken to count the lines that are saved now. */
  loaded?: LoadTime;
  /** The process's working directory and script. */
  cwd?: string;
  command?: string;
  roots: string[];
  mappings: Record<string, string>;
}

/** Unless it is `found`, the location is the one that the statement had when it ran. */
export interface FrameAnswer {
  fate: 'found' | 'lineGone' | 'fileGone' | 'unknown';
  location: Location;
}

const LARGEST_COMPILED = 128 * 2 ** 20;

const indentOf = (line: string): number => line.length - line.trimStart().length;

const isSameAnswer = (a: FrameAnswer, b: FrameAnswer): boolean =>
  a.fate === b.fate && a.location.file === b.location.file && a.location.line === b.location.line;

/**
 * Finds where a frame's statement is now.
 *
 * A frame counts the lines of the text that its process loaded. That is usually what was saved when the process
 * started, but a late import or a hot reload reads a later one. So every version between the start and the execution is
 * a candidate, less those in which the frame's column is at nothing that could throw. Each is followed through its
 * source map, through renames and through edits. There is an answer only if they all give the same one.
 */
export class FrameFollower {
  private readonly paths: WorkspacePaths;

  constructor(
    private readonly question: FrameQuestion,
    private readonly project: Project,
    private readonly saved: SavedFiles,
    private readonly store: VersionStore,
  ) {
    this.paths = new WorkspacePaths(question.roots);
    this.paths.mappings = question.mappings;
    this.paths.links = project.listing.links;
  }

  answer(): FrameAnswer | undefined {
    const { frame, loaded } = this.question;
    const file = this.fileFor(frame.file);
    if (!file) return undefined;
    return this.follow({ ...frame, file }, loaded && this.sinceBuild(file, loaded), false);
  }

  /** The file of the workspace that a reported path means, or meant while it existed. */
  private fileFor(reported: string): string | undefined {
    const candidates = this.paths.candidates(reported, this.question.cwd).filter((file) => this.paths.contains(file));
    return candidates.find((file) => existsSync(file) || this.saved.has(file) || this.store.at(file).length > 0);
  }

  /** With `--enable-source-maps`, compiled output reports lines of the source as it was at the build, before the start. */
  private sinceBuild(file: string, loaded: LoadTime): LoadTime {
    // The frame is itself in compiled output, or in code that needs no compiling.
    if (/\.[cm]?js$/.test(file)) return loaded;
    const { command = '' } = this.question;
    const script = /\.[cm]?js$/.test(command) && this.fileFor(command);
    const built = script && !this.project.listing.sources.has(script) ? this.onDisk(script) : undefined;
    if (!built?.map || built.modifiedAt >= loaded.runningAt) return loaded;
    return { ...loaded, earliest: Math.min(loaded.earliest, built.modifiedAt), runningAt: built.modifiedAt };
  }

  /** A trace can name any path, so nothing but the workspace's own source and output is ever read. */
  private onDisk(file: string): Version | undefined {
    const readOwn = (path: string): Version | undefined =>
      this.paths.contains(path) && this.paths.containsReal(realPathOf(path))
        ? readVersion(path, LARGEST_COMPILED)
        : undefined;
    if (!SOURCE_FILE.test(realPathOf(file))) return undefined;
    const version = (this.saved.has(file) ? this.saved.read(file) : undefined) ?? readOwn(file);
    return version && scrambled({ ...version, map: sourceMapOf(file, version.text, (path) => readOwn(path)?.text) });
  }

  private follow(place: Location, loaded: LoadTime | undefined, isMapped: boolean): FrameAnswer {
    const current = this.onDisk(place.file);
    // It is there and is not to be read, so the frame is all that there is to go on.
    if (!current && existsSync(place.file)) return { fate: 'found', location: place };
    const candidates = loaded
      ? this.candidates(place, loaded, current)
      : [current].filter((each) => each !== undefined);
    const [first, ...others] = candidates.map((version) => this.followVersion(version, place, isMapped));
    if (first && others.every((other) => isSameAnswer(first, other))) return first;
    if (!current) return { fate: first ? 'unknown' : 'fileGone', location: place };
    // The source file is still worth naming, though the map may be of another build.
    const original = isMapped ? undefined : this.originalIn(current, place);
    return { fate: 'unknown', location: original?.location ?? place };
  }

  private candidates(place: Location, loaded: LoadTime, onDisk: Version | undefined): Version[] {
    // Kept now, in case it is edited while no console is open.
    const current = onDisk && this.store.keep(onDisk, loaded.latest);
    const isCurrent = ({ text, modifiedAt }: Version): boolean =>
      modifiedAt === current?.modifiedAt && text === current.text;
    const earlier = this.store.at(place.file).filter((version) => !isCurrent(version));
    const versions = current ? [...earlier, { ...current, until: Infinity }] : earlier;
    const possible = versions.filter(({ from, until }) => from <= loaded.latest && until >= loaded.earliest);
    if (!possible.some(({ from, until }) => from <= loaded.runningAt && loaded.runningAt <= until)) return [];
    const hasRivals = possible.some(({ text }) => text !== possible[0]?.text);
    const fits = hasRivals && this.question.isCall && place.column > 1 ? isAtCall : isAtToken;
    return possible.filter(({ text }) => fits(text, place));
  }

  private originalIn({ map }: Version, place: Location): { location: Location; text?: string } | undefined {
    const original = map && originalOf(map, place);
    const file = original && this.fileFor(original.location.file);
    return original && file ? { location: { ...original.location, file }, text: original.text } : undefined;
  }

  private followVersion(version: Version, place: Location, isMapped: boolean): FrameAnswer {
    const original = isMapped ? undefined : this.originalIn(version, place);
    if (!original) return this.followText(version.text, place, currentPathOf(version, this.saved, this.store));
    const { location, text } = original;
    const builtAt = version.modifiedAt;
    if (text === undefined)
      return this.follow(
        location,
        this.question.loaded && { earliest: builtAt, runningAt: builtAt, latest: builtAt },
        true,
      );
    const source = this.store.at(location.file).findLast(({ from }) => from <= builtAt) ?? this.onDisk(location.file);
    return this.followText(text, location, source && currentPathOf(source, this.saved, this.store));
  }

  /** From a place in a text that ran to its place in `file`, as the editor or else the disk has that. */
  private followText(before: string, place: Location, file: string | undefined): FrameAnswer {
    if (file === undefined) return { fate: 'fileGone', location: place };
    const unsaved = this.project.unsavedText(file);
    const after = unsaved === undefined ? this.onDisk(file)?.text : scramble(unsaved);
    if (after === undefined) return { fate: 'fileGone', location: place };
    const was = lineAt(before, place.line);
    const line = followLine(before, after, place.line);
    if (line === undefined)
      return { fate: after.includes(was.trim()) ? 'unknown' : 'lineGone', location: { ...place, file } };
    const column = Math.max(1, place.column + indentOf(lineAt(after, line)) - indentOf(was));
    return { fate: 'found', location: { file, line, column } };
  }
}
