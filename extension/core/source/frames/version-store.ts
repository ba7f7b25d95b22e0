import { createHash, randomUUID } from 'node:crypto';
import { mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import * as v from 'valibot';
import { PRIVATE_FILE } from '../../../../observer/src/shared/locations.js';
import { quietly } from '../../../../observer/src/shared/quietly.js';
import { statsOf, type Version } from './version.js';

export interface VersionLimits {
  versions: number;
  bytes: number;
  /** Of one version, with its source map. */
  bytesEach: number;
  ageMs: number;
}

const LIMITS: VersionLimits = { versions: 4000, bytes: 64 * 2 ** 20, bytesEach: 8 * 2 ** 20, ageMs: 30 * 86_400_000 };

/** The limits are checked at a process's first write, and again whenever it has written this share of one. */
const SHARE_BETWEEN_CHECKS = 1 / 20;

const VERSION = v.object({
  file: v.string(),
  text: v.string(),
  map: v.optional(v.object({ json: v.string(), url: v.string() })),
  identity: v.string(),
  bornAt: v.number(),
  modifiedAt: v.number(),
  from: v.number(),
  seenAt: v.number(),
  until: v.number(),
}) satisfies v.GenericSchema<unknown, Version>;

const hashOf = (text: string): string => createHash('sha1').update(text).digest('hex').slice(0, 16);

const nameOf = ({ file, identity, modifiedAt, text }: Version): string =>
  `${hashOf(file)}-${hashOf(identity)}-${hashOf(`${modifiedAt} ${text}`)}.json`;

/**
 * Versions of source files, in the per-user directory, so that the editor, `show` and the MCP server follow a frame alike.
 * Each is a file of its own that is put in place whole, so processes share the folder without a lock. Failing to write
 * or read one is no error: the frames that needed it say that their line cannot be known.
 */
export class VersionStore {
  private readonly folder: string;
  private shareWritten = Infinity;

  constructor(
    directory: string,
    private readonly limits: VersionLimits = LIMITS,
  ) {
    this.folder = join(directory, 'sources');
  }

  /** Gives the version with all that is known of its times. It is written unless it is already known to last to `neededUntil`. */
  keep(version: Version, neededUntil: number = version.until): Version {
    const name = nameOf(version);
    const known = this.read(name);
    const merged = known
      ? {
          ...version,
          from: Math.min(known.from, version.from),
          seenAt: Math.max(known.seenAt, version.seenAt),
          until: Math.max(known.until, version.until),
        }
      : version;
    if (!known || known.until < neededUntil) quietly(() => this.write(name, JSON.stringify(merged)));
    return merged;
  }

  /** Oldest first. */
  at(file: string): Version[] {
    const start = `${hashOf(file)}-`;
    return this.where((name) => name.startsWith(start));
  }

  /** Those of one file, under any of its names. Oldest first. */
  of(identity: string): Version[] {
    const middle = `-${hashOf(identity)}-`;
    return this.where((name) => name.includes(middle));
  }

  private names(): string[] {
    return quietly(() => readdirSync(this.folder)) ?? [];
  }

  private where(test: (name: string) => boolean): Version[] {
    const names = this.names().filter((name) => name.endsWith('.json') && test(name));
    return names.flatMap((name) => this.read(name) ?? []).sort((a, b) => a.until - b.until);
  }

  private read(name: string): Version | undefined {
    return quietly(() => v.parse(VERSION, JSON.parse(readFileSync(join(this.folder, name), 'utf8'))));
  }

  private write(name: string, json: string): void {
    const bytes = Buffer.byteLength(json);
    if (bytes > this.limits.bytesEach) return;
    mkdirSync(this.folder, { recursive: true, mode: 0o700 });
    const temporary = join(this.folder, `${randomUUID()}.tmp`);
    writeFileSync(temporary, json, PRIVATE_FILE);
    renameSync(temporary, join(this.folder, name));
    this.shareWritten += Math.max(1 / this.limits.versions, bytes / this.limits.bytes);
    if (this.shareWritten >= SHARE_BETWEEN_CHECKS) this.removeOldest();
  }

  /** Leaves room for what may be written before the next check. */
  private removeOldest(): void {
    this.shareWritten = 0;
    const share = 1 - SHARE_BETWEEN_CHECKS;
    const files = this.names().map((name) => {
      const path = join(this.folder, name);
      const { size = 0, mtimeMs = 0 } = statsOf(path) ?? {};
      return { path, size, mtimeMs };
    });
    let bytes = 0;
    for (const [index, { path, size, mtimeMs }] of files.sort((a, b) => b.mtimeMs - a.mtimeMs).entries()) {
      bytes += size;
      const isOverLimit = index + 1 > share * this.limits.versions || bytes > share * this.limits.bytes;
      if (isOverLimit || mtimeMs < Date.now() - this.limits.ageMs) rmSync(path, { force: true });
    }
  }
}
