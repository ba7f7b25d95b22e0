import { Compiler } from '../compile/compiler.js';
import type { CompileRequest, Program } from '../compile/program.js';
import { FrameFollower, type FrameAnswer, type FrameQuestion } from '../frames/frame-follower.js';
import { SavedFiles } from '../frames/saved-files.js';
import { scrambled } from '../frames/scramble.js';
import { VersionStore } from '../frames/version-store.js';
import type { LinkedFolder } from '../paths.js';
import type { IndexResult } from './definitions.js';
import { Indexer, type FileChange } from './indexer.js';

export interface IndexSetup {
  roots: string[];
  /** The per-user directory. */
  directory: string;
  /** Every change on disk will be reported. */
  isWatched: boolean;
}

export type IndexRequest =
  | { changes: FileChange[] }
  | { rescan: true }
  | { roots: string[] }
  | { isWatched: true }
  | { frame: FrameQuestion }
  | { compile: CompileRequest };

export interface IndexAnswer {
  index?: IndexResult;
  links?: LinkedFolder[];
  frame?: FrameAnswer;
  program?: Program;
  /** A frame that was asked about may have another answer now. */
  mayHaveMovedFrames?: boolean;
}

/** Where nothing watches the files, they are scanned before a frame is followed, for at most a tenth of the time. */
const REST_PER_SCAN = 10;

/** What the index's thread does. */
export class IndexService {
  private indexer: Indexer;
  private readonly store: VersionStore;
  private readonly compiler = new Compiler();
  private readonly saved: SavedFiles;
  private readonly filesWithFrames = new Set<string>();
  private nextScanAt: number;

  constructor({ roots, directory, isWatched }: IndexSetup) {
    this.store = new VersionStore(directory);
    this.saved = new SavedFiles((version) => this.store.keep(scrambled(version)));
    this.saved.isWatched = isWatched;
    const startedAt = Date.now();
    this.indexer = new Indexer(roots, this.saved);
    // A command that asks at once, as `show` does, needs no second scan.
    this.nextScanAt = Date.now() + (Date.now() - startedAt);
  }

  whole(): IndexAnswer {
    return { index: this.indexer.result(), links: this.indexer.project.listing.links };
  }

  answer(request: IndexRequest): IndexAnswer {
    if ('frame' in request) return this.follow(request.frame);
    if ('compile' in request) return { program: this.compiler.compile(request.compile, this.indexer.project.resolver) };
    if ('changes' in request) return this.update(request.changes);
    if ('rescan' in request) return this.rescan();
    if ('roots' in request) {
      this.indexer = new Indexer(request.roots, this.saved);
      return this.whole();
    }
    const answer = this.rescan();
    this.saved.isWatched = true;
    return answer;
  }

  private update(changes: FileChange[]): IndexAnswer {
    // A change on disk may be a rename, of the file or of a folder above it.
    const mayMoveFrames = ({ file, text }: FileChange): boolean =>
      text === undefined ? this.filesWithFrames.size > 0 : this.filesWithFrames.has(file);
    return { ...(this.indexer.update(changes) && this.whole()), mayHaveMovedFrames: changes.some(mayMoveFrames) };
  }

  private rescan(): IndexAnswer {
    const startedAt = Date.now();
    const hasChanged = this.indexer.rescan();
    this.saved.checkAll();
    this.nextScanAt = Date.now() + REST_PER_SCAN * (Date.now() - startedAt);
    return hasChanged ? this.whole() : {};
  }

  private follow(question: FrameQuestion): IndexAnswer {
    const scanned = !this.saved.isWatched && Date.now() >= this.nextScanAt ? this.rescan() : {};
    const frame = new FrameFollower(question, this.indexer.project, this.saved, this.store).answer();
    if (frame) this.filesWithFrames.add(frame.location.file);
    return { ...scanned, frame };
  }
}
