import { randomBytes } from 'node:crypto';
import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import type { Announcement } from '../../../observer/src/protocol/transport.js';
import { ensureFolder, isAlive, PRIVATE_FILE } from '../../../observer/src/shared/locations.js';
import { quietly } from '../../../observer/src/shared/quietly.js';
import type { Disposable } from '../support/signal.js';

/** The consoles that are running on this machine. Notices left by killed ones are deleted. */
export function liveAnnouncements(directory: string): Announcement[] {
  const folder = ensureFolder('consoles', directory);
  return readdirSync(folder).flatMap((name) => {
    const announcement = quietly(() => JSON.parse(readFileSync(join(folder, name), 'utf8')) as Announcement);
    if (announcement?.host !== hostname()) return [];
    if (isAlive(announcement.pid)) return [announcement];
    rmSync(join(folder, name), { force: true });
    return [];
  });
}

/** Tells observers that their spools for these folders will be read. */
export function announce(directory: string, roots: string[]): Disposable {
  liveAnnouncements(directory);
  const file = join(ensureFolder('consoles', directory), `${randomBytes(6).toString('hex')}.json`);
  writeFileSync(
    file,
    JSON.stringify({ pid: process.pid, host: hostname(), roots } satisfies Announcement),
    PRIVATE_FILE,
  );
  return { dispose: () => rmSync(file, { force: true }) };
}
