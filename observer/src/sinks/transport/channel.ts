import { createRequire } from 'node:module';
import { setTimeout } from 'node:timers';
import type { WebSocket } from 'ws';
import { peekText } from '../../values/reflect.js';
import { PROTOCOL_VERSION, type Acknowledgement, type Hello } from '../../protocol/transport.js';
import type { Answer, Question, Questions } from '../../protocol/rerun.js';
import { quietly } from '../../shared/quietly.js';
import { Backlog } from './backlog.js';
import { listen } from './listener.js';
import { describeProcess } from './process-info.js';
import { Spool } from './spool.js';

const BATCH_MS = 15;
const BATCH_BYTES = 192 * 1024;
/** A console with this much unsent is left to fall behind, and later sees a gap. */
const MOST_BUFFERED = 4 * 2 ** 20;

/** Gives nothing in an app that is not instrumented. */
export type LoadAnswers = () => Promise<Questions> | undefined;

async function answer({ number, method, args }: Question, loadAnswers: LoadAnswers): Promise<Answer> {
  try {
    const answers = await loadAnswers();
    if (!answers)
      throw new Error(
        'It only passes consoleObserver(). Start it with Prose: Run with Console, or call instrument(FlowBuilder).',
      );
    if (!Object.hasOwn(answers, method)) throw new Error('Update prose-observer there.');
    return { type: 'answer', number, result: await (answers[method] as (...args: unknown[]) => unknown)(...args) };
  } catch (error) {
    return { type: 'answer', number, error: peekText(error, 'message') || 'Its code threw.' };
  }
}

/** One thread's way out: batches to each connected console, and the spool when they might not arrive. */
export class Channel {
  private readonly backlog = new Backlog(() => [...this.consoles.keys()].every((socket) => !socket.bufferedAmount));
  private readonly spool: Spool;
  /** How far each console has been sent. */
  private readonly consoles = new Map<WebSocket, number>();
  /** Required, not imported: a Node built without the inspector throws on loading it. */
  private readonly inspector = quietly(
    () => createRequire(process.execPath)('node:inspector') as { url(): string | undefined },
  );
  /** Test runners and owners of worker threads end them with no warning. */
  private readonly endsAbruptly: boolean;
  private acknowledged = 0;
  private timer: NodeJS.Timeout | undefined;
  private isDebugged = false;
  private isExiting = false;

  constructor(
    instance: string,
    private readonly loadAnswers: LoadAnswers,
  ) {
    const info = describeProcess(instance);
    const hello = `${JSON.stringify({ type: 'hello', protocol: PROTOCOL_VERSION, process: info } satisfies Hello)}\n`;
    this.endsAbruptly = Boolean(info.testRunner ?? info.thread);
    this.spool = new Spool(info, hello);
    // Jest gives each test file a sandbox and then tears it down, where a listener would be left behind.
    const withdraw = info.testRunner === 'jest' ? undefined : listen(info, (socket) => this.accept(socket, hello));
    process.on('exit', () =>
      quietly(() => {
        this.isExiting = true;
        this.spool.isWanted(true);
        this.flush();
        this.spool.close();
        withdraw?.();
      }),
    );
  }

  send(id: string, event: string, type: string): void {
    const { backlog } = this;
    backlog.add(id, event, type);
    if (type === 'flow.start') this.isDebugged = Boolean(this.inspector?.url());
    const isUrgent =
      (type === 'flow.end' || type === 'flow.output' || type === 'flow.wait') &&
      (this.endsAbruptly || this.awaitsConsole());
    if (isUrgent || this.isDebugged || this.isExiting || backlog.unsealed > BATCH_BYTES) this.flush();
    else this.timer ??= setTimeout(this.onTimer, BATCH_MS).unref();
  }

  private readonly onTimer = (): void => {
    this.timer = undefined;
    // A debugger can attach in the middle of an execution.
    this.isDebugged = Boolean(this.inspector?.url());
    quietly(() => this.flush());
  };

  private awaitsConsole(): boolean {
    return !this.consoles.size && this.spool.isWanted();
  }

  private flush(): void {
    this.backlog.seal();
    for (const socket of this.consoles.keys()) this.pump(socket);
    // A thread on a breakpoint sends nothing, and a console that has yet to connect may read the spool first: both need it whole.
    const isOnlyWay = this.isDebugged || !this.consoles.size;
    if ((isOnlyWay || this.isExiting) && this.spool.isWanted())
      this.spool.catchUp(this.backlog, isOnlyWay ? 0 : this.acknowledged);
  }

  private pump(socket: WebSocket): void {
    if (socket.bufferedAmount > MOST_BUFFERED) return;
    for (const { data, lastSeq } of this.backlog.after(this.consoles.get(socket) ?? 0)) {
      socket.send(data, { binary: false });
      this.consoles.set(socket, lastSeq);
      if (socket.bufferedAmount > MOST_BUFFERED) return;
    }
  }

  private accept(socket: WebSocket, hello: string): void {
    socket.on('error', () => socket.terminate());
    socket.on('close', () => this.consoles.delete(socket));
    socket.on('message', (data: Buffer) =>
      quietly(() => {
        const message = JSON.parse(data.toString()) as Acknowledgement | Question;
        if (message.type === 'question')
          return void answer(message, this.loadAnswers).then((reply) =>
            quietly(() => socket.send(JSON.stringify(reply))),
          );
        const { type, seq } = message;
        if (type !== 'ack' || !(seq <= this.backlog.seq)) return;
        this.acknowledged = Math.max(this.acknowledged, seq);
        if (!this.consoles.has(socket)) this.consoles.set(socket, seq);
        this.pump(socket);
      }),
    );
    socket.send(hello);
  }
}
