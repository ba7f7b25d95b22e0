import { randomBytes } from 'node:crypto';
import { readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import type { Announcement } from '../../../../observer/src/protocol/transport.js';
import { ensureFolder, isAlive, PRIVATE_FILE } from '../../../../observer/src/shared/locations.js';
import { quietly } from '../../../../observer/src/shared/quietly.js';
import type { Disposable } from '../../support/disposable.js';

/** The consoles that are running on this machine. Notices left by killed ones are deleted. */
export function liveAnnouncements(directory: string, exceptFile?: string): Announcement[] {
  const folder = join(directory, 'consoles');
  const files = quietly(() => readdirSync(folder))?.map((name) => join(folder, name)) ?? [];
  return files.flatMap((file) => {
    if (file === exceptFile || !file.endsWith('.json')) return [];
    const announcement = quietly(() => JSON.parse(readFileSync(file, 'utf8')) as Announcement);
    if (announcement?.host !== hostname() || !Array.isArray(announcement.roots)) return [];
    if (isAlive(announcement.pid)) return [announcement];
    quietly(() => rmSync(file, { force: true }));
    return [];
  });
}

/** Tells observers that their spools for some folders will be read, and other consoles how far they have been. */
export class Announcer implements Disposable {
  private readonly file: string;
  private published: string | undefined;

  constructor(private readonly directory: string) {
    liveAnnouncements(directory);
    this.file = join(directory, 'consoles', `${randomBytes(6).toString('hex')}.json`);
  }

  /** Throws if the file cannot be written. It is replaced whole, so that no reader ever sees half of it. */
  publish(details: Omit<Announcement, 'pid' | 'host'>): void {
    const text = JSON.stringify({ pid: process.pid, host: hostname(), ...details } satisfies Announcement);
    if (text === this.published) return;
    const draft = `${this.file}.tmp`;
    try {
      ensureFolder('consoles', this.directory);
      writeFileSync(draft, text, PRIVATE_FILE);
      renameSync(draft, this.file);
    } catch (error) {
      quietly(() => rmSync(draft, { force: true }));
      throw error;
    }
    this.published = text;
  }

  others(): Announcement[] {
    return liveAnnouncements(this.directory, this.file);
  }

  dispose(): void {
    quietly(() => rmSync(this.file, { force: true }));
  }
}
