// Keeps the replayed code from touching anything outside this process. They stop accidents, not hostile code.
import childProcess from 'node:child_process';
import dgram from 'node:dgram';
import dns from 'node:dns';
import { EventEmitter } from 'node:events';
import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import net from 'node:net';
import { devNull } from 'node:os';
import { basename } from 'node:path';
import { PassThrough } from 'node:stream';
import threads from 'node:worker_threads';
import { Patches } from '../patches.js';

export interface Guarded {
  /**
   * The code tried something. The reason goes on from "It". Within a step this throws. As a module loads it returns,
   * and the attempt then does nothing, so that a module which opens a log or a connection still loads.
   */
  refuse(reason: string): void;
  exit(): never;
}

type Callback = (error: null, ...results: unknown[]) => void;

const FILE_CHANGES =
  'appendFile chmod chown copyFile cp fchmod fchown ftruncate futimes lchmod lchown link lutimes mkdir mkdtemp rename rm rmdir symlink truncate unlink utimes writeFile'.split(
    ' ',
  );
const { O_WRONLY, O_RDWR, O_CREAT, O_TRUNC, O_APPEND } = fs.constants;

const opensToWrite = (flags: unknown): boolean =>
  typeof flags === 'number'
    ? Boolean(flags & (O_WRONLY | O_RDWR | O_CREAT | O_TRUNC | O_APPEND))
    : typeof flags === 'string' && /[wa+]/.test(flags);

/** Stands for a process or a thread that never does anything. */
function idleChild(): object {
  const nothing = (): void => {};
  const streams = { stdin: new PassThrough(), stdout: new PassThrough(), stderr: new PassThrough() };
  return Object.assign(new EventEmitter(), streams, {
    ref: nothing,
    unref: nothing,
    kill: nothing,
    send: nothing,
    postMessage: nothing,
    terminate: () => Promise.resolve(0),
  });
}

function guardFiles(patches: Patches, guarded: Guarded): void {
  const refuse = (): void => guarded.refuse('changes a file');
  for (const name of FILE_CHANGES) {
    const result = (args: unknown[]): unknown => (name === 'mkdtemp' ? `${String(args[0])}replay` : undefined);
    patches.wrap(fs, `${name}Sync`, (_, args) => (refuse(), result(args)));
    patches.wrap(fs, name, (_, args) => (refuse(), process.nextTick(args.at(-1) as Callback, null, result(args))));
    patches.wrap(fs.promises, name, (_, args) => (refuse(), Promise.resolve(result(args))));
  }
  const open = (original: (...args: unknown[]) => unknown, args: unknown[]): unknown => {
    if (!opensToWrite(args[1])) return original(...args);
    refuse();
    return original(devNull, 'r+', ...args.slice(2));
  };
  for (const owner of [fs, fs.promises]) patches.wrap(owner, 'open', open);
  patches.wrap(fs, 'openSync', open);
  // A flag can make a read empty its file.
  for (const [owner, name] of [
    [fs, 'readFile'],
    [fs, 'readFileSync'],
    [fs.promises, 'readFile'],
  ] as const)
    patches.wrap(owner, name, (original, args) =>
      opensToWrite((args[1] as { flag?: unknown } | undefined)?.flag)
        ? (refuse(), original(devNull, ...args.slice(1)))
        : original(...args),
    );
}

function guardNetwork(patches: Patches, guarded: Guarded): void {
  patches.wrap(net.Socket.prototype, 'connect', (_, _args, socket) => {
    guarded.refuse('opens a connection of a kind that is not recorded');
    // Writes wait for a connection, and so go nowhere.
    return Object.assign(socket as object, { connecting: true });
  });
  patches.setAll(net.Server.prototype, {
    listen(this: net.Server, ...args: unknown[]) {
      const listener = args.at(-1);
      if (typeof listener === 'function') this.once('listening', listener as () => void);
      process.nextTick(() => this.emit('listening'));
      return this;
    },
    address: () => ({ address: '127.0.0.1', family: 'IPv4', port: 49152 }),
  });
  for (const name of ['bind', 'connect', 'send', 'sendto'])
    patches.wrap(dgram.Socket.prototype, name, () => guarded.refuse('sends by UDP'));
  for (const owner of [dns, dns.promises, dns.Resolver.prototype, dns.promises.Resolver.prototype])
    for (const name of Object.getOwnPropertyNames(owner).filter((each) => /^(?:lookup|resolve|reverse)/.test(each)))
      patches.wrap(owner, name, () => (guarded.refuse('looks up a name in the DNS'), new Promise(() => {})));
}

function guardProcesses(patches: Patches, guarded: Guarded): void {
  const refuse = (): void => guarded.refuse('starts a process');
  for (const name of ['spawn', 'exec', 'execFile', 'fork'])
    patches.wrap(childProcess, name, () => (refuse(), idleChild()));
  for (const name of ['execSync', 'execFileSync']) patches.wrap(childProcess, name, () => (refuse(), ''));
  // `promisify(exec)` starts its process past the exported function.
  patches.wrap(childProcess.ChildProcess.prototype, 'spawn', () => (refuse(), 0));
  patches.wrap(childProcess, 'spawnSync', () => (refuse(), { status: 1, stdout: '', stderr: '', output: [] }));
  patches.set(threads, 'Worker', function Worker(): object {
    guarded.refuse('starts a worker thread');
    return idleChild();
  });
  for (const name of ['exit', 'abort', 'reallyExit', 'execve']) patches.wrap(process, name, () => guarded.exit());
  patches.wrap(process, 'kill', (_, [pid]) =>
    pid === process.pid ? guarded.exit() : guarded.refuse('signals a process'),
  );
  // An addon could do anything, so it is not loaded. Importing it is harmless, and only its use is refused.
  patches.wrap(process, 'dlopen', (_, [module, file]) => {
    const use = (): object => (guarded.refuse(`uses the native addon ${basename(String(file))}`), absent);
    const absent: object = new Proxy(function () {}, {
      get: (target, key) =>
        typeof key === 'symbol' || /^(?:then|prototype|__esModule)$/.test(key)
          ? (Reflect.get(target, key) as unknown)
          : absent,
      apply: use,
      construct: use,
    });
    Object.assign(module as object, { exports: absent });
  });
}

export function installGuards(guarded: Guarded): void {
  const patches = new Patches();
  guardFiles(patches, guarded);
  guardNetwork(patches, guarded);
  guardProcesses(patches, guarded);
  // Each execution loads the modules anew, and their listeners would pile up, or take the replay's own messages.
  for (const name of ['on', 'once', 'addListener', 'prependListener']) patches.set(process, name, () => process);
  patches.set(process, 'send', undefined);
  syncBuiltinESMExports();
}
