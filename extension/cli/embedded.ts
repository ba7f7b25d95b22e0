// Loaded by the observer's `startServer`, to show the console at `/`.
import type { EmbeddedConsole } from '../../observer/src/shared/embedded-console.js';
import { messageOf } from '../core/support/log.js';
import { LiveConsole } from '../core/workspace/live-console.js';
import { ConsolePage } from './console-page.js';

export function embedConsole(serverUrl: string): EmbeddedConsole {
  // This runs inside the user's app, whose output is its own.
  const live = new LiveConsole({ roots: [process.cwd()], dist: __dirname, log: () => {} });
  live
    .connect(serverUrl)
    .catch((error: unknown) =>
      live.notices.post({ id: 'server', title: 'The events cannot be read', detail: messageOf(error) }),
    );
  return new ConsolePage(live, undefined);
}
