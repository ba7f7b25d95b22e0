import type { Disposable } from '../../support/disposable.js';
import { messageOf } from '../../support/log.js';
import { ClassicServer } from './classic-server.js';
import type { Intake } from './intake.js';
import { ObserverSocket, type SocketEnd } from './observer-socket.js';

const RETRY_MS = 1000;
const FIRST_ANSWER_MS = 10_000;
/** Nothing here tells how long a process elsewhere has run. Its clock is believed this far back. */
const BELIEVED_PAST_MS = 3600_000;

/** Takes `localhost:4000`, `http://…` or `ws://…?token=…`. Throws a message for the user. */
export function parseAddress(address: string): URL {
  const text = address.trim();
  const spelled = /^\w+:\/\//.test(text) ? text.replace(/^ws/i, 'http') : `http://${text}`;
  if (URL.canParse(spelled) && /^https?:/i.test(spelled)) return new URL(spelled);
  throw new Error(
    `"${text}" is not an address. Use http://localhost:4000 for startServer, or ws://localhost:9477?token=… for an observer.`,
  );
}

function explain(url: URL, error: Error | undefined): Error {
  const cause = messageOf(error) || (error as NodeJS.ErrnoException).code || '';
  const why = /ECONNREFUSED/.test(cause)
    ? 'nothing is listening there. Is the app running, and is its port published?'
    : /response: 401/.test(cause)
      ? "it needs the app's PROSE_CONSOLE_TOKEN. End the address with ?token= and the token."
      : /response: 403/.test(cause)
        ? 'it refuses this host name. Reach it as localhost, through a published or forwarded port.'
        : /response: \d+|JSON|Parse Error/.test(cause)
          ? 'what answers there is neither a Prose observer nor a startServer server.'
          : cause;
  return new Error(`Cannot read ${url.host}: ${why}`);
}

/** Connects to an address that the user gave. Rejects if the first try fails, and after that reconnects until disposed. */
export function connectTo(url: URL, intake: Intake): Promise<Disposable> {
  const token = url.searchParams.get('token');
  const classic = new ClassicServer(url, intake);
  return new Promise((resolve, reject) => {
    let socket: Disposable;
    let latest: SocketEnd['sender'];
    let hasOpened = false;
    let timer = setTimeout(() => {
      socket.dispose();
      reject(explain(url, new Error('it does not answer.')));
    }, FIRST_ANSWER_MS);

    const dispose = (): void => {
      clearTimeout(timer);
      socket.dispose();
      if (latest) intake.close(latest);
    };
    const onOpen = (sender: SocketEnd['sender']): void => {
      clearTimeout(timer);
      [latest, hasOpened] = [sender, true];
      sender?.clock.existedAt(Date.now() - BELIEVED_PAST_MS);
      resolve({ dispose });
    };
    const onEnd = ({ sender, error }: SocketEnd): void => {
      clearTimeout(timer);
      if (sender) intake.close(sender);
      if (hasOpened) timer = setTimeout(open, RETRY_MS).unref();
      else reject(explain(url, error ?? new Error('it closed the connection.')));
    };
    const open = (): void => {
      socket =
        token === null
          ? classic.read(onEnd, onOpen)
          : new ObserverSocket(url.origin.replace(/^http/, 'ws'), token, intake, { onEnd, onOpen });
    };
    open();
  });
}
