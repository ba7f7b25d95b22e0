import { createHash } from 'node:crypto';
import * as v from 'valibot';
import { WebSocket } from 'ws';
import { check } from '../../model/schemas.js';
import type { Disposable } from '../../support/disposable.js';
import { ClassicTranslator } from './classic-events.js';
import type { Intake } from './intake.js';
import type { SocketEnd } from './observer-socket.js';
import type { Sender } from './sender.js';

const TIMEOUT_MS = 10_000;
const SUMMARIES = v.array(v.object({ correlationId: v.string() }));
const RECORD = v.object({ events: v.array(v.unknown()) });

const fingerprint = (value: unknown): string =>
  createHash('sha256').update(JSON.stringify(value)).digest('hex').slice(0, 16);

/** Reads a server made by `startServer`, ours or the original: first its records, then its stream. */
export class ClassicServer {
  private readonly translator = new ClassicTranslator();
  /** How many events of each execution have been taken, so that a reconnect repeats none. */
  private readonly taken = new Map<unknown, number>();

  constructor(
    private readonly url: URL,
    private readonly intake: Intake,
  ) {}

  read(onEnd: (end: SocketEnd) => void, onOpen: (sender: Sender) => void): Disposable {
    const socket = new WebSocket(new URL('/stream', this.url.href.replace(/^http/, 'ws')), {
      handshakeTimeout: TIMEOUT_MS,
    });
    const end: SocketEnd = {};
    // Frames wait while the records are fetched, and some of them will be in those records.
    let waiting: string[] | undefined = [];
    const fetched = new Set<string>();
    const takeFrame = (frame: string): void => {
      try {
        const event = JSON.parse(frame) as { type?: unknown; count?: unknown };
        if (event.type === 'dropped') this.intake.noteGap(end.sender!, Number(event.count) || 0, 'server');
        else if (!fetched.size || !fetched.delete(fingerprint(event))) this.take(end.sender!, event);
      } catch (error) {
        this.intake.reject(end.sender!, error);
      }
    };
    const catchUp = async (): Promise<void> => {
      const summaries = check(SUMMARIES, await this.get('/api/executions'));
      const { host } = this.url;
      const sender = (end.sender = this.intake.open({
        instance: fingerprint(host),
        pid: 0,
        host,
        name: host,
        cwd: '',
        command: '',
      }));
      for (const { correlationId } of summaries) {
        const record = v.safeParse(RECORD, await this.get(`/api/executions/${encodeURIComponent(correlationId)}`));
        for (const event of record.success ? record.output.events.slice(this.taken.get(correlationId) ?? 0) : []) {
          fetched.add(fingerprint(event));
          this.take(sender, event);
        }
      }
      waiting!.forEach(takeFrame);
      waiting = undefined;
      setTimeout(() => fetched.clear(), TIMEOUT_MS).unref();
      onOpen(sender);
    };
    // A console that is embedded in the app must not keep it alive.
    socket.on('upgrade', (response) => setImmediate(() => response.socket.unref()));
    socket.on('open', () => {
      catchUp().catch((error: unknown) => {
        end.error = error as Error;
        socket.terminate();
      });
    });
    socket.on('message', (data: Buffer) => (waiting ? waiting.push(data.toString()) : takeFrame(data.toString())));
    socket.on('error', (error) => (end.error ??= error));
    socket.on('close', () => onEnd(end));
    return { dispose: () => socket.removeAllListeners('close').removeAllListeners('message').terminate() };
  }

  private async get(path: string): Promise<unknown> {
    return (
      await fetch(new URL(path, this.url), { signal: AbortSignal.timeout(TIMEOUT_MS), redirect: 'error' })
    ).json();
  }

  private take(sender: Sender, classic: unknown): void {
    const id = (classic as { correlationId?: unknown } | null)?.correlationId;
    this.taken.set(id, (this.taken.get(id) ?? 0) + 1);
    if (this.taken.size > 100_000) this.taken.delete(this.taken.keys().next().value);
    try {
      for (const event of this.translator.translate(classic)) this.intake.accept(sender, event);
    } catch (error) {
      this.intake.reject(sender, error);
    }
  }
}
