import { readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import {
  PROTOCOL_VERSION,
  type Hello,
  type ProcessInfo,
  type Reach,
} from '../../../../observer/src/protocol/transport.js';
import { PRIVATE_FILE, tombstoneName } from '../../../../observer/src/shared/locations.js';
import { quietly } from '../../../../observer/src/shared/quietly.js';
import { numberOf } from '../../storage/entry.js';
import { SPOOL_DAYS } from '../../storage/losses.js';
import { groupSpoolFiles, isWriting, readHello, type SpoolPart } from './spool-files.js';

/** Reads backwards, as far as the last execution that started. */
function reachOf(parts: SpoolPart[], instance: string): Reach {
  const reach: Reach = { seq: 0, executions: 0 };
  for (const { file } of parts.toReversed()) {
    const bytes = readFileSync(file);
    for (let end = bytes.lastIndexOf('\n'); end > 0;) {
      const start = bytes.lastIndexOf('\n', end - 1);
      const line = bytes.toString('utf8', start + 1, end);
      const event = line ? quietly(() => JSON.parse(line) as { seq?: number; id?: string; type?: string }) : undefined;
      reach.seq ||= event?.seq ?? 0;
      if (event?.type === 'flow.start') return { ...reach, executions: numberOf(event.id ?? '', instance) };
      end = start;
    }
  }
  return reach;
}

const isOld = (file: string): boolean => Date.now() - statSync(file).mtimeMs > SPOOL_DAYS * 24 * 3600_000;

function expire(folder: string, parts: SpoolPart[], isSpared: (info: ProcessInfo) => boolean): void {
  const newest = parts.at(-1);
  if (!newest || !parts.every(({ file }) => isOld(file))) return;
  // This throws for another protocol's spool, which is left to a console that can read it.
  const info = parts.map(({ file }) => readHello(file)).find(Boolean)?.process;
  if (info && (isSpared(info) || isWriting(info, newest.file))) return;
  const reach = info && reachOf(parts, info.instance);
  if (info && reach?.seq) {
    const hello: Hello = { type: 'hello', protocol: PROTOCOL_VERSION, process: info };
    const file = join(folder, tombstoneName(info.instance, reach, 'expired'));
    writeFileSync(file, `${JSON.stringify(hello)}\n`, PRIVATE_FILE);
  }
  for (const { file } of parts) rmSync(file, { force: true });
}

/** Replaces each spool that no console has come for with a tombstone, from which its workspace later learns what it missed. */
export function expireSpools(directory: string, isSpared: (info: ProcessInfo) => boolean = () => false): void {
  const folder = join(directory, 'spools');
  for (const { parts, tombstones } of groupSpoolFiles(folder, quietly(() => readdirSync(folder)) ?? []).values()) {
    quietly(() => expire(folder, parts, isSpared));
    // A full disk left these empty, so nothing says whose they are.
    for (const { file } of parts.length ? [] : tombstones)
      quietly(() => !statSync(file).size && isOld(file) && rmSync(file));
  }
}
