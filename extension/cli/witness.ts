import { spawn, type ChildProcessByStdio } from 'node:child_process';
import { createInterface } from 'node:readline';
import type { Readable, Writable } from 'node:stream';
import type { Disposable } from '../core/support/disposable.js';

/** A witness that takes longer than this to answer counts as having heard nothing. */
const ANSWER_MS = 2000;

/** Prints the name of each signal that it gets, and answers each line with a dot. It ends when its input does. */
const scriptFor = (signals: NodeJS.Signals[]): string =>
  [
    ...signals.map((signal) => `trap 'echo ${signal}; interrupted=1' ${signal.slice('SIG'.length)}`),
    'while :; do interrupted=; if read -r line; then echo .; elif [ -z "$interrupted" ]; then exit; fi; done',
  ].join('\n');

/**
 * An idle shell in this process group. A process cannot ask whether a signal was sent to it alone or to its whole group,
 * but nobody sends one to the witness alone: what it gets, the group got.
 */
export class Witness implements Disposable {
  isAlive = true;
  private readonly shell: ChildProcessByStdio<Writable, Readable, null>;
  private readonly waiting: (() => void)[] = [];

  constructor(signals: NodeJS.Signals[], onSignal: (signal: NodeJS.Signals) => void) {
    this.shell = spawn('/bin/sh', ['-c', scriptFor(signals)], { stdio: ['pipe', 'pipe', 'ignore'], env: {}, cwd: '/' });
    const onGone = (): void => {
      this.isAlive = false;
      for (const resolve of this.waiting.splice(0)) resolve();
    };
    this.shell.on('error', onGone).on('close', onGone);
    this.shell.stdin.on('error', onGone);
    createInterface(this.shell.stdout).on('line', (line) => {
      if (line === '.') this.waiting.shift()?.();
      else onSignal(line as NodeJS.Signals);
    });
  }

  /** Resolves once it has reported every signal that it has been sent so far, since a shell runs its traps before it goes on. */
  ping(): Promise<void> {
    if (!this.isAlive) return Promise.resolve();
    this.shell.stdin.write('\n');
    return new Promise((resolve) => {
      this.waiting.push(resolve);
      setTimeout(resolve, ANSWER_MS).unref();
    });
  }

  dispose(): void {
    this.shell.kill('SIGKILL');
  }
}
