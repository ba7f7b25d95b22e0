import { setTimeout as sleep } from 'node:timers/promises';
import { isAlive } from '../../../../observer/src/shared/locations.js';
import type { ObserverSocket } from './observer-socket.js';

export interface Drained {
  /** Resolves once all that is on disk has been read, however long that takes, or has to wait for a socket. */
  scan(): Promise<void>;
  sockets(): ObserverSocket[];
  /** Whether something is left that another scan will deal with. */
  hasWork(): boolean;
}

const STEP_MS = 40;
/** How long sockets that owe events may all say nothing. */
const SILENCE_MS = 3000;
/** How long a process that never pauses is followed. One that does not say how far its backlog goes gets longer. */
const BUSY_MS = 200;
const BUSY_UNKNOWN_MS = 3000;

/** Whether a socket has yet to give what its process had when it was asked, or when it ended. */
function owesEvents({ sender, waitsAt }: ObserverSocket): boolean {
  return !sender || waitsAt !== undefined || sender.seq < (sender.latestSeq ?? 0) || !isAlive(sender.info.pid);
}

const messagesOf = (sockets: ObserverSocket[]): number => sockets.reduce((sum, { messages }) => sum + messages, 0);

/**
 * Reads all that ended processes sent, and that running ones have ready. It goes on for as long as that takes, and gives
 * up only on silence. Returns the sockets that it gave up on.
 */
export async function drain(target: Drained): Promise<ObserverSocket[]> {
  await target.scan();
  const began = Date.now();
  let heardAt = began;
  let before = { all: -1, owing: -1 };
  for (;;) {
    const sockets = target.sockets();
    const owing = sockets.filter(owesEvents);
    const heard = { all: messagesOf(sockets), owing: messagesOf(owing) };
    const isQuiet = !sockets.length || heard.all === before.all;
    if (heard.owing !== before.owing) heardAt = Date.now();
    before = heard;
    const isSilent = Date.now() - heardAt > SILENCE_MS && owing.every(({ waitsAt }) => waitsAt === undefined);
    const busyMs = sockets.every(({ sender }) => sender?.latestSeq !== undefined) ? BUSY_MS : BUSY_UNKNOWN_MS;
    const isDone = owing.length ? isSilent : isQuiet || Date.now() - began > busyMs;
    if (isDone && !target.hasWork()) return owing;
    await sleep(STEP_MS);
    await target.scan();
  }
}
