import type { ChildProcess } from 'node:child_process';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { isAlive } from '../../observer/src/shared/locations.js';
import { quietly } from '../../observer/src/shared/quietly.js';
import type { Disposable } from '../core/support/disposable.js';
import { Witness } from './witness.js';

const FORWARDED: NodeJS.Signals[] = ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGQUIT', 'SIGUSR2'];
/** `timeout`, and tools that signal a tree of processes one by one, reach the others just after this one. */
const STRAGGLER_MS = 25;
/** A signal that the witness got this long before one that came here was not the same signal. */
const STALE_MS = 250;

/**
 * Gives a command each signal once. The command stays in this process group, so that a terminal and SIGKILL reach it.
 * A signal to the group has therefore reached it already, and many apps take a second one as an order to quit at once.
 * Only a signal that the witness did not get too is passed on.
 */
export class SignalRelay implements Disposable {
  /** What the witness got and when, until this process's own copy of each has come. */
  private witnessed: { signal: NodeJS.Signals; at: number }[] = [];
  /** When each signal was last found to have gone to the group. */
  private readonly settledAt = new Map<NodeJS.Signals, number>();
  private readonly witness =
    process.platform === 'win32'
      ? undefined
      : quietly(() => new Witness(FORWARDED, (signal) => this.witnessed.push({ signal, at: performance.now() })));
  private child: ChildProcess | undefined;
  private queue = Promise.resolve();

  /** Resolves once the witness is listening. */
  async ready(): Promise<void> {
    await this.witness?.ping();
  }

  /** Signals are caught before the command starts, so that none can end this process and leave the command behind. */
  start(spawn: () => ChildProcess): ChildProcess {
    for (const signal of FORWARDED) quietly(() => process.on(signal, this.onSignal));
    this.child = spawn();
    return this.child;
  }

  dispose(): void {
    for (const signal of FORWARDED) process.off(signal, this.onSignal);
    this.witness?.dispose();
  }

  private readonly onSignal = (signal: NodeJS.Signals): void => {
    const cameAt = performance.now();
    this.queue = this.queue.then(async () => {
      if (!(await this.hasReachedChild(signal, cameAt))) this.child?.kill(signal);
    });
  };

  private async hasReachedChild(signal: NodeJS.Signals, cameAt: number): Promise<boolean> {
    const { witness, child } = this;
    // Without a witness, the one thing known is that a terminal sends these to the command itself.
    if (!witness?.isAlive) return Boolean(process.stdin.isTTY) && (signal === 'SIGINT' || signal === 'SIGQUIT');
    // The command has left for a group of its own.
    if (child?.pid !== undefined && isAlive(-child.pid)) return false;
    await witness.ping();
    // Node hears of signals last in a turn, and one that came before the answer must count as before it.
    await nextTurn();
    if (this.takeWitnessed(signal, cameAt)) return true;
    // Signals that come close together are merged, and may have been for the witness though not here.
    if (cameAt < (this.settledAt.get(signal) ?? -Infinity)) return true;
    await sleep(STRAGGLER_MS);
    await witness.ping();
    return this.takeWitnessed(signal, cameAt);
  }

  private takeWitnessed(signal: NodeJS.Signals, cameAt: number): boolean {
    this.witnessed = this.witnessed.filter(({ at }) => at > cameAt - STALE_MS);
    const index = this.witnessed.findIndex((each) => each.signal === signal);
    if (index < 0) return false;
    this.witnessed.splice(index, 1);
    this.settledAt.set(signal, performance.now());
    return true;
  }
}
