import type { EventEmitter } from 'node:events';
import type { Patches } from '../patches.js';
import { answering, callbackIn, type Outside } from './outside.js';

interface Command {
  name: string;
  args: unknown[];
  promise: Promise<unknown>;
  resolve(reply: unknown): void;
  reject(error: unknown): void;
  transformReply(reply: unknown): unknown;
  getKeys(): unknown[];
}

type Redis = EventEmitter & { status: string };

export function standInForIoredis(
  { default: Redis }: { default: { name: string; prototype: object } },
  outside: Outside,
  patches: Patches,
): void {
  if (Redis.name === 'Pipeline') return;
  patches.setAll(Redis.prototype, {
    connect(this: Redis, ...args: unknown[]) {
      this.status = 'ready';
      const announce = (): void => ['connect', 'ready'].forEach((event) => this.emit(event));
      return answering(Promise.resolve().then(announce), callbackIn(args)) ?? Promise.resolve();
    },
    disconnect() {},
    sendCommand(command: Command) {
      const name = command.name.toLowerCase();
      // The recording has a reply as the app got it.
      command.transformReply = (reply) => reply;
      outside.ask({ protocol: 'redis', driver: 'ioredis', name, args: command.args, key: command.getKeys()[0] }).then(
        ({ reply }) => command.resolve(reply),
        (error: unknown) => command.reject(error),
      );
      return command.promise;
    },
  });
}
