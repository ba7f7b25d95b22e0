import { existsSync } from 'node:fs';
import { quietly } from '../../../../observer/src/shared/quietly.js';
import type { Location } from '../../model/location.js';
import { largest } from '../../support/numbers.js';
import type { SavedFiles } from '../frames/saved-files.js';
import type { FlowDefinition, IndexResult } from './definitions.js';
import { MOST_FILES } from './files.js';
import { FlowFinder, mayHoldFlows, type Findings, type FoundFlow } from './finder.js';
import { Project } from './project.js';

/** `text` is what the editor holds, or `null` once it has let the file go. Without it, the disk changed. */
export interface FileChange {
  file: string;
  text?: string | null;
}

/** Some file systems keep times to two seconds. */
const CLOCK_SLACK_MS = 2000;

const placeOf = ({ file, line, column }: Location): string => `${file}:${line}:${column}`;

/** Output in a folder that is not ignored would give each of its flows a twin. */
const isCompiled = (file: string, text: string): boolean =>
  /\.[cm]?js$/.test(file) && text.startsWith('//# sourceMappingURL=', text.trimEnd().lastIndexOf('\n') + 1);

/** Keeps the flows of a workspace up to date, redoing only those that a change can affect. */
export class Indexer {
  readonly project: Project;
  private readonly findings = new Map<string, Findings>();
  /** When each version of each flow was first seen, so that undoing an unsaved edit makes old traces current again. */
  private readonly firstSeen = new Map<string, { at: number; sourceFiles: string[] }>();
  private scannedAt = Date.now();

  constructor(roots: string[], saved?: SavedFiles) {
    this.project = new Project(roots, saved);
    for (const file of this.project.listing.sources) this.index(file);
  }

  /** Says whether the flows may have changed. */
  update(changes: FileChange[]): boolean {
    const { project, findings } = this;
    const stale = new Set<string>();
    const isListed = ({ file, text }: FileChange): boolean =>
      text !== undefined || (project.listing.sources.has(file) && existsSync(file));
    const changed = changes
      .filter(({ file, text }) => (text === undefined ? project.reread(file) : project.edit(file, text ?? undefined)))
      .map(({ file }) => file);
    if (!changes.every(isListed)) {
      const before = project.listing.sources;
      project.list();
      const { sources } = project.listing;
      const moved = [
        ...[...sources].filter((file) => !before.has(file)),
        ...[...before].filter((file) => !sources.has(file)),
      ];
      // A file that came or went, or a manifest, can change what any import means.
      if (moved.length || changes.some(({ file }) => file.endsWith('.json')))
        for (const file of [...findings.keys(), ...moved]) stale.add(file);
    }
    for (const file of changed.filter((candidate) => project.listing.sources.has(candidate))) {
      stale.add(file);
      const text = project.text(file);
      for (const [owner, { files, searched }] of findings) {
        if (files.has(file) || (searched.size && [...searched].some((name) => text.includes(name)))) stale.add(owner);
      }
    }
    const hasFlows = [...stale].map((file) => this.index(file)).includes(true);
    this.forgetReplacedVersions();
    return hasFlows;
  }

  /** As `update`, for whatever has changed on disk since the last time. */
  rescan(): boolean {
    const since = this.scannedAt - CLOCK_SLACK_MS;
    this.scannedAt = Date.now();
    const changed = [...this.project.listing.sources].filter((file) => this.project.modifiedAt(file) > since);
    // A path that is no source file has the folders listed again.
    return this.update([...changed, ''].map((file) => ({ file })));
  }

  result(): IndexResult {
    const found = [...this.findings.values()].flatMap(({ flows }) => flows);
    const continued = new Set(found.filter((flow) => flow.buildSite).map((flow) => placeOf(flow.location)));
    const flows = found
      .filter((flow) => flow.buildSite ?? !continued.has(placeOf(flow.location)))
      .map((flow) => this.stamp(flow));
    const files = this.project.listing.sources.size;
    return { flows, files, isTruncated: files >= MOST_FILES };
  }

  /** Says whether the file has flows, or had some. */
  private index(file: string): boolean {
    const had = Boolean(this.findings.get(file)?.flows.length);
    this.findings.delete(file);
    if (!this.project.listing.sources.has(file) || !mayHoldFlows(this.project.text(file))) return had;
    if (isCompiled(file, this.project.text(file))) return had;
    // Nesting too deep for the parser costs only this file.
    const findings = quietly(() => new FlowFinder(this.project, file).find());
    if (findings) this.findings.set(file, findings);
    return had || Boolean(findings?.flows.length);
  }

  /** Once another version has been saved, an app may have run it. Going back to the earlier one is then an edit too. */
  private forgetReplacedVersions(): void {
    const flows = [...this.findings.values()].flatMap((findings) => findings.flows);
    const current = new Set(flows.map(({ fingerprint }) => fingerprint));
    const isSaved = (file: string): boolean => this.project.unsavedText(file) === undefined;
    for (const [fingerprint, { sourceFiles }] of this.firstSeen)
      if (!current.has(fingerprint) && sourceFiles.every(isSaved)) this.firstSeen.delete(fingerprint);
  }

  private stamp({ fingerprint, sourceFiles, ...flow }: FoundFlow): FlowDefinition {
    if (this.firstSeen.size > 100_000) this.firstSeen.clear();
    const changedAt =
      this.firstSeen.get(fingerprint)?.at ?? largest(sourceFiles.map((file) => this.project.modifiedAt(file)));
    this.firstSeen.set(fingerprint, { at: changedAt, sourceFiles });
    return { ...flow, changedAt };
  }
}
