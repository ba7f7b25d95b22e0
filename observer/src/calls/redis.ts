import { quietly } from '../shared/quietly.js';
import { Call, MOST_ROWS, nameFor } from './call.js';
import { passOn, unrecorded, type Method } from './hosts.js';
import { wrapMethod } from './wrap.js';

interface Command {
  name: string;
  args: unknown[];
  resolve: Method;
  reject: Method;
  transformReply?(reply: unknown): unknown;
  getKeys?(): unknown[];
}

/** The driver sends these as it connects, in the context of whichever step happened to use it first. */
const HANDSHAKE = /^(?:hello|client|info)$/;
const LOGS_IN = /^(?:auth|hello|acl|migrate)$/;
/** Their arguments after the key are names and values in turn. */
const SETS_FIELDS = /^(?:hm?set|hsetnx|xadd|config)$/;
/** Their arguments are the script, the number of keys, the keys and the values. */
const RUNS_SCRIPT = /^(?:eval(?:sha)?|fcall)(?:_ro)?$/;

/** A command is sent again from the offline queue, and after a reconnection. */
const seen = new WeakSet<Command>();

/** A pipeline is sent later, and an automatic one from whichever execution began it. So its calls open as they are queued. */
const queued = new WeakMap<Command, Call | undefined>();

const textOf = (arg: unknown): string | undefined => (typeof arg === 'string' ? arg.slice(-200) : undefined);

/** In `session:token:4f2a`, any part may say that the value is a secret. */
function secretPartOf(call: Call, key: unknown): string | undefined {
  return textOf(key)
    ?.split(/[:/]/)
    .find((part) => call.attempt.isSecret(part));
}

function namedArguments(call: Call, name: string, args: unknown[]): unknown[] {
  if (LOGS_IN.test(name)) return args.map((arg) => call.named('password', arg));
  if (RUNS_SCRIPT.test(name)) {
    const firstValue = 2 + Number(args[1]);
    const ofKeys = args.slice(2, firstValue).flatMap((key) => secretPartOf(call, key) ?? [])[0];
    return args.slice(0, MOST_ROWS).map((arg, at) => (at < firstValue ? arg : call.named(ofKeys, arg)));
  }
  const isOfPairs = /^mset(?:nx)?$/.test(name);
  const valueAt = /^p?setex$/.test(name) ? 2 : name === 'set' ? 1 : undefined;
  return args.slice(0, MOST_ROWS).map((arg, at) => {
    if (at === 0 || (valueAt !== undefined && at !== valueAt)) return arg;
    if (isOfPairs) return at % 2 ? call.named(secretPartOf(call, args[at - 1]), arg) : arg;
    const field = SETS_FIELDS.test(name) && at > 1 ? secretPartOf(call, args[at - 1]) : undefined;
    return call.named(field ?? (name === 'mget' ? undefined : secretPartOf(call, args[0])), arg);
  });
}

function namedReply(call: Call, name: string, args: unknown[], reply: unknown): unknown {
  if (reply === 'OK' || reply === 'QUEUED' || typeof reply === 'number') return reply;
  if (name === 'mget' && Array.isArray(reply))
    return reply.map((item, at) => call.named(secretPartOf(call, args[at]), item));
  const ofKey = secretPartOf(call, args[RUNS_SCRIPT.test(name) ? 2 : 0]);
  if (ofKey ?? !/^hm?get$/.test(name)) return call.named(ofKey, reply);
  if (!Array.isArray(reply)) return call.named(secretPartOf(call, args[1]), reply);
  return reply.map((item, at) => call.named(secretPartOf(call, args[at + 1]), item));
}

export function startCommand(call: Call, command: Pick<Command, 'args' | 'getKeys'>, name: string): void {
  call.start(() => {
    const key = LOGS_IN.test(name) ? undefined : textOf(command.getKeys?.()[0]);
    const value = call.leftOut ? { leftOut: call.leftOut } : { arguments: namedArguments(call, name, command.args) };
    return { protocol: 'redis', driver: 'ioredis', name: nameFor(`${name.toUpperCase()} ${key ?? ''}`), value };
  });
}

function watch(call: Call, command: Command, name: string): void {
  const { args, resolve, reject } = command;
  startCommand(call, command, name);
  const describe = (raw: unknown): object => {
    if (call.leftOut) return { leftOut: call.leftOut };
    // The replies of a transaction come together, with nothing to name them by.
    if (name === 'exec') return { replies: Array.isArray(raw) ? raw.length : null };
    const first = Array.isArray(raw) && raw.length > 2 * MOST_ROWS ? raw.slice(0, 2 * MOST_ROWS) : raw;
    const reply = namedReply(call, name, args, command.transformReply?.(first) ?? first);
    return first === raw
      ? { reply }
      : { reply, leftOut: `all but ${2 * MOST_ROWS} of ${(raw as unknown[]).length} items` };
  };
  command.resolve = function (...results) {
    call.end(() => describe(results[0]));
    return Reflect.apply(resolve, this, results);
  };
  command.reject = function (...errors) {
    call.fail(errors[0]);
    return Reflect.apply(reject, this, errors);
  };
}

function sendCommand(original: Method, redis: { status?: string }, args: unknown[]): unknown {
  const command = args[0] as Command;
  quietly(() => {
    if (seen.has(command)) return;
    seen.add(command);
    const name = command.name.toLowerCase();
    const isHandshake = redis.status === 'connect' && (HANDSHAKE.test(name) || name === 'auth' || name === 'select');
    const call = isHandshake || queued.has(command) ? queued.get(command) : Call.open(sendCommand);
    if (call) watch(call, command, name);
  });
  // A connection that this opens must not keep the attempt as its context.
  return unrecorded(() => Reflect.apply(original, redis, args));
}

function queueCommand(original: Method, pipeline: unknown, args: unknown[]): unknown {
  const command = args[0] as Command;
  quietly(() => queued.has(command) || queued.set(command, Call.open(queueCommand)));
  return passOn(original, pipeline, args);
}

export function watchIoredis({ default: Sender }: { default: { name: string; prototype: object } }): void {
  wrapMethod(Sender.prototype, 'sendCommand', Sender.name === 'Pipeline' ? queueCommand : sendCommand);
}
