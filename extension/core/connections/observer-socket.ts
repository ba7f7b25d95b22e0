import { WebSocket } from 'ws';
import type { Acknowledgement } from '../../../observer/src/protocol/transport.js';
import type { Disposable } from '../support/signal.js';
import type { Intake, Source } from './intake.js';
import { parseHello } from './messages.js';
import { Conversation } from './questions.js';

export interface SocketEnd {
  source?: Source;
  error?: Error;
}

/** Reads one observer until the connection ends. It does not time out: a thread on a breakpoint answers when it resumes. */
export function readObserver(
  url: string,
  token: string,
  intake: Intake,
  onEnd: (end: SocketEnd) => void,
  onOpen?: (source: Source) => void,
): Disposable {
  // One message a turn of the event loop, so that a long backlog does not hold up the host.
  const socket = new WebSocket(url, { headers: { authorization: `Bearer ${token}` }, allowSynchronousEvents: false });
  const end: SocketEnd = {};
  const conversation = new Conversation((text) => socket.send(text));
  const hangUp = (): void => {
    if (end.source?.ask === conversation.ask) end.source.ask = undefined;
    conversation.end();
  };
  socket.on('message', (data: Buffer) => {
    try {
      const message = data.toString();
      if (conversation.take(message)) return;
      if (end.source) {
        intake.receive(end.source, message);
      } else {
        end.source = intake.open(parseHello(message).process);
        end.source.ask = conversation.ask;
        onOpen?.(end.source);
      }
      socket.send(JSON.stringify({ type: 'ack', seq: end.source.seq } satisfies Acknowledgement));
    } catch (error) {
      end.error = error as Error;
      socket.terminate();
    }
  });
  socket.on('error', (error) => (end.error ??= error));
  socket.on('close', hangUp).on('close', () => onEnd(end));
  return {
    dispose() {
      hangUp();
      socket.removeAllListeners('close').removeAllListeners('message').terminate();
    },
  };
}
