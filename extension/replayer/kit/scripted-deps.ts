// Answers the stand-ins for dependencies from a test's lists of reads and calls.
import { describeArguments } from '../../../observer/src/journal/arguments.js';
import type { DependencyCall, DependencyRead } from '../../../observer/src/protocol/journal.js';
import { kindsOfPaths, pathOfStandIn, type Script } from '../stand-ins/deps.js';
import { Expectations } from './matching.js';
import type { Recording } from './recording.js';
import { pause } from './scripted-outside.js';

export class ScriptedDeps implements Script<unknown> {
  readonly expected: Expectations<DependencyCall<unknown>>;
  private readonly reads: DependencyRead<unknown>[];
  private readonly kinds: Map<string, 'object' | 'function'>;

  constructor({ reads = [], calls = [] }: Recording, fail: (problem: string) => never) {
    this.reads = reads.map((read) => ({ ...read, step: '' }));
    const timed = calls.map(({ takes = 0, ...call }) => ({
      ...call,
      step: '',
      start: 0,
      end: takes === Infinity ? undefined : takes,
    }));
    this.kinds = kindsOfPaths({ reads: this.reads, calls: timed });
    this.expected = new Expectations<DependencyCall<unknown>>(
      timed,
      ({ call, args }) => ({ name: call, sends: args }),
      fail,
    );
  }

  read(path: string): DependencyRead<unknown> | undefined {
    return this.reads.findLast(({ read }) => read === path);
  }

  knows(path: string): 'object' | 'function' | undefined {
    return this.kinds.get(path);
  }

  call(path: string, args: unknown[]): DependencyCall<unknown> {
    return this.expected.take(path, describeArguments(path, args, { pathOf: pathOfStandIn, isSecret: () => false }));
  }

  revive(value: unknown): unknown {
    return value;
  }

  wait(_call: DependencyCall<unknown>, ms: number): Promise<void> {
    return pause(ms);
  }

  // A test judges by the calls and by the result, so these tell it nothing.
  readUnknown(): void {}
  returned(): void {}
  askClass(): void {}
}
