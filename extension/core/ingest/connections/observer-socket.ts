import { WebSocket } from 'ws';
import type { Acknowledgement, Release } from '../../../../observer/src/protocol/transport.js';
import { parseHello } from '../../model/schemas.js';
import type { Disposable } from '../../support/disposable.js';
import type { Intake, Receiving } from './intake.js';
import { Conversation } from './questions.js';
import type { Sender } from './sender.js';

export interface SocketEnd {
  sender?: Sender;
  error?: Error;
}

export interface SocketHost {
  onEnd(end: SocketEnd): void;
  onOpen?(sender: Sender): void;
  /** For a process on this machine: takes in what its spool has before `seq`, and says how the socket may then go on. */
  readSpool?: (sender: Sender, seq: number) => Promise<Receiving>;
}

/** Reads one observer until the connection ends. It does not time out: a thread on a breakpoint answers when it resumes. */
export class ObserverSocket implements Disposable {
  /** How many messages have been taken in, by which a socket that is slow can be told from one that is silent. */
  messages = 0;
  /** The event after a gap, while the events in the gap are being looked for elsewhere. */
  waitsAt: number | undefined;
  private readonly socket: WebSocket;
  private readonly conversation: Conversation;
  private readonly end: SocketEnd = {};
  /** Messages that came while the socket was being paused. */
  private readonly queue: string[] = [];
  private released = 0;
  private isClosed = false;
  private isDisposed = false;

  constructor(
    url: string,
    token: string,
    private readonly intake: Intake,
    private readonly host: SocketHost,
  ) {
    // One message a turn of the event loop, so that a long backlog does not hold up the host.
    this.socket = new WebSocket(url, { headers: { authorization: `Bearer ${token}` }, allowSynchronousEvents: false });
    this.conversation = new Conversation((text) => this.socket.send(text));
    this.socket.on('message', (data: Buffer) => this.guarded(() => this.onMessage(data.toString())));
    this.socket.on('error', (error) => (this.end.error ??= error));
    this.socket.on('close', () => {
      this.isClosed = true;
      this.hangUp();
      if (this.waitsAt === undefined) host.onEnd(this.end);
    });
  }

  /** Set once the observer has said hello. */
  get sender(): Sender | undefined {
    return this.end.sender;
  }

  /** Lets the observer delete its spool up to `seq`. */
  release(seq: number): void {
    if (!this.sender || seq <= this.released) return;
    this.released = seq;
    this.send({ type: 'release', seq });
  }

  dispose(): void {
    this.isDisposed = true;
    this.hangUp();
    this.socket.removeAllListeners('close').removeAllListeners('message').terminate();
  }

  private onMessage(message: string): void {
    if (this.conversation.take(message)) return;
    if (!this.sender) this.greet(message);
    else if (this.waitsAt !== undefined) this.queue.push(message);
    else this.take(this.sender, message, { mayJumpTo: 0 });
  }

  private greet(message: string): void {
    const hello = parseHello(message);
    const sender = this.intake.open(hello.process);
    sender.ask = this.conversation.ask;
    sender.latestSeq = hello.seq;
    this.end.sender = sender;
    this.host.onOpen?.(sender);
    this.acknowledge(sender);
  }

  private take(sender: Sender, lines: string, receiving: Receiving): void {
    const held = this.intake.receive(sender, lines, receiving);
    this.acknowledge(sender);
    if (!held) return;
    this.waitsAt = held.seq;
    this.socket.pause();
    void this.fillGap(sender, held.seq)
      .catch((): Receiving => ({}))
      .then((next) => this.goOn(sender, held.lines, next));
  }

  private async fillGap(sender: Sender, seq: number): Promise<Receiving> {
    const receiving = await this.host.readSpool?.(sender, seq);
    if (sender.seq < seq - 1) await this.intake.keeper.lookFor(sender, seq - 1);
    return receiving ?? {};
  }

  private goOn(sender: Sender, lines: string, receiving: Receiving): void {
    if (this.isDisposed) return;
    this.waitsAt = undefined;
    this.guarded(() => {
      this.take(sender, lines, receiving);
      for (const message of this.queue.splice(0)) this.onMessage(message);
    });
    if (this.waitsAt !== undefined) return;
    if (this.isClosed) this.host.onEnd(this.end);
    else this.socket.resume();
  }

  private acknowledge({ seq }: Sender): void {
    this.messages++;
    this.send({ type: 'ack', seq, keeps: this.intake.keeper.keeps, readsSpool: this.host.readSpool !== undefined });
  }

  private send(message: Acknowledgement | Release): void {
    if (this.socket.readyState === WebSocket.OPEN) this.socket.send(JSON.stringify(message));
  }

  private guarded(work: () => void): void {
    try {
      work();
    } catch (error) {
      this.end.error = error as Error;
      this.socket.terminate();
    }
  }

  private hangUp(): void {
    if (this.sender?.ask === this.conversation.ask) {
      this.sender.ask = undefined;
      this.sender.closedAt = Date.now();
    }
    this.conversation.end();
  }
}
