import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Announcement, ProcessInfo } from '../../protocol/transport.js';
import { belongsTo, isAlive, userDirectory } from '../../shared/locations.js';
import { quietly } from '../../shared/quietly.js';

/** The running consoles and launchers that want this process's spool. */
export function announcedReaders(info: ProcessInfo): Announcement[] {
  const folder = join(userDirectory(), 'consoles');
  const ifReader = (name: string): Announcement | undefined => {
    const announcement = JSON.parse(readFileSync(join(folder, name), 'utf8')) as Announcement;
    const { pid, host, roots } = announcement;
    return host === info.host && isAlive(pid) && belongsTo(info, roots) ? announcement : undefined;
  };
  const names = quietly(() => readdirSync(folder)) ?? [];
  return names.filter((name) => name.endsWith('.json')).flatMap((name) => quietly(() => ifReader(name)) ?? []);
}
