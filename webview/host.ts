// The panel's only way to its host: VS Code's message channel, or a socket when it is a page in a browser.
import type { HostMessage, PanelMessage, Requests } from '../extension/core/panel/messages.js';

type Saved = Record<string, unknown>;

interface Channel {
  postMessage(message: PanelMessage): void;
  getState(): Saved | undefined;
  setState(state: Saved): void;
}

declare const acquireVsCodeApi: (() => Channel) | undefined;

export type Push = Exclude<HostMessage, { type: 'response' }> | { type: 'connection'; isUp: boolean };

const RECONNECT_MS = 1000;
const listeners = new Set<(message: Push) => void>();
const pending = new Map<number, { resolve(result: unknown): void; reject(error: Error): void }>();
let lastId = 0;

function receive(message: HostMessage | Push): void {
  if (message.type !== 'response') return listeners.forEach((listener) => listener(message));
  const waiter = pending.get(message.id);
  pending.delete(message.id);
  if (message.error === undefined) waiter?.resolve(message.result);
  else waiter?.reject(new Error(message.error));
}

function editorChannel(acquire: () => Channel): Channel {
  window.addEventListener('message', (event: MessageEvent<HostMessage>) => receive(event.data));
  return acquire();
}

function browserChannel(): Channel {
  let socket: WebSocket;
  let unsent: PanelMessage[] = [];
  const connect = (): void => {
    socket = new WebSocket(`${location.origin.replace(/^http/, 'ws')}/console${location.search}`);
    socket.onmessage = (event: MessageEvent<string>) => receive(JSON.parse(event.data) as HostMessage);
    socket.onopen = () => {
      for (const message of unsent.splice(0)) socket.send(JSON.stringify(message));
      receive({ type: 'connection', isUp: true });
      receive({ type: 'changed' });
    };
    socket.onclose = () => {
      unsent = [{ type: 'ready' }];
      for (const id of pending.keys()) receive({ type: 'response', id, error: 'The console is not connected.' });
      receive({ type: 'connection', isUp: false });
      setTimeout(connect, RECONNECT_MS);
    };
  };
  connect();
  return {
    postMessage: (message) =>
      socket.readyState === WebSocket.OPEN ? socket.send(JSON.stringify(message)) : unsent.push(message),
    getState: () => JSON.parse(sessionStorage.getItem('prose') ?? '{}') as Saved,
    setState: (state) => sessionStorage.setItem('prose', JSON.stringify(state)),
  };
}

const channel = typeof acquireVsCodeApi === 'function' ? editorChannel(acquireVsCodeApi) : browserChannel();

export const isBrowser = typeof acquireVsCodeApi !== 'function';

/** What the panel needs in order to come back as it was. It holds the history of views, with their selections and queries. */
export const saved: Saved = channel.getState() ?? {};

export function save(key: string, value: unknown): void {
  saved[key] = value;
  channel.setState(saved);
}

export function onPush(listener: (message: Push) => void): () => void {
  listeners.add(listener);
  return () => void listeners.delete(listener);
}

export const sayReady = (): void => channel.postMessage({ type: 'ready' });

export type Answer<Method extends keyof Requests> = Awaited<ReturnType<Requests[Method]>>;

export function request<Method extends keyof Requests>(
  method: Method,
  ...args: Parameters<Requests[Method]>
): Promise<Answer<Method>> {
  return new Promise((resolve, reject) => {
    pending.set(++lastId, { resolve, reject });
    channel.postMessage({ type: 'request', id: lastId, method, args });
  });
}
