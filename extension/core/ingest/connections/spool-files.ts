// The files in the spools folder. An observer writes a spool as a series of parts, each of which starts with its hello.
import { closeSync, openSync, readSync, statSync } from 'node:fs';
import { hostname, uptime } from 'node:os';
import { join } from 'node:path';
import {
  SPOOL_FAULTS,
  type Hello,
  type ProcessInfo,
  type Reach,
  type SpoolFault,
} from '../../../../observer/src/protocol/transport.js';
import { isAlive } from '../../../../observer/src/shared/locations.js';
import { parseHello } from '../../model/schemas.js';
import { getOrAdd } from '../../support/maps.js';

export interface SpoolPart {
  file: string;
  index: number;
}

/** What is left of events that are gone: how far they reached, and why they are gone. */
export interface Tombstone extends Reach {
  file: string;
  fault: SpoolFault;
}

export interface SpoolFiles {
  /** Oldest first. */
  parts: SpoolPart[];
  tombstones: Tombstone[];
}

const PART = /^(.+?)(?:\.part(\d+))?\.jsonl$/;
const TOMBSTONE = new RegExp(String.raw`^(.+)\.(\d{1,15})-(\d{1,15})\.(${SPOOL_FAULTS.join('|')})$`);
const LONGEST_HELLO = 64 * 1024;
/** The clock may have been set since the machine started. */
const BOOT_SLACK_MS = 3600_000;

/** By instance. */
export function groupSpoolFiles(folder: string, names: string[]): Map<string, SpoolFiles> {
  const spools = new Map<string, SpoolFiles>();
  const filesOf = (instance: string): SpoolFiles => getOrAdd(spools, instance, () => ({ parts: [], tombstones: [] }));
  for (const name of names) {
    const file = join(folder, name);
    const [, partOf, index = 0] = PART.exec(name) ?? [];
    const [, tombstoneOf, seq, executions, fault] = TOMBSTONE.exec(name) ?? [];
    if (partOf) filesOf(partOf).parts.push({ file, index: Number(index) });
    if (!tombstoneOf) continue;
    const tombstone = { file, seq: Number(seq), executions: Number(executions), fault: fault as SpoolFault };
    filesOf(tombstoneOf).tombstones.push(tombstone);
  }
  for (const { parts } of spools.values()) parts.sort((a, b) => a.index - b.index);
  return spools;
}

export const allFiles = ({ parts, tombstones }: SpoolFiles): string[] =>
  [...parts, ...tombstones].map(({ file }) => file);

/** Gives nothing while the first line is not whole, or if it is an event. Throws if it is anything else but a hello. */
export function readHello(file: string): Hello | undefined {
  const descriptor = openSync(file, 'r');
  try {
    const buffer = Buffer.allocUnsafe(LONGEST_HELLO);
    const end = buffer.subarray(0, readSync(descriptor, buffer)).indexOf('\n');
    const line = buffer.toString('utf8', 0, Math.max(0, end));
    return !line || line.startsWith('{"seq":') ? undefined : parseHello(line);
  } finally {
    closeSync(descriptor);
  }
}

/** A spool can outlast a restart of the machine, after which its process id is another process's. */
export function isWriting({ host, pid }: ProcessInfo, newestFile: string): boolean {
  if (host !== hostname() || !isAlive(pid)) return false;
  const changedAt = statSync(newestFile, { throwIfNoEntry: false })?.ctimeMs ?? Infinity;
  return changedAt > Date.now() - uptime() * 1000 - BOOT_SLACK_MS;
}
