import type { JSX } from 'preact';
import type { Overview } from '../../extension/core/panel/messages.js';
import { useActions } from '../actions.js';
import { Snippet } from './NoticeBanner.js';

const OBSERVE = `import { consoleObserver } from 'prose-observer';

await flow.execute(input, deps, { observer: consoleObserver() });`;

/** What an empty view says: how to get a first trace. */
export function Welcome({
  title,
  overview: { actions, processes, file, isLoading },
}: {
  title: string;
  overview: Overview;
}): JSX.Element {
  const { perform } = useActions();
  if (isLoading || file !== undefined)
    return <p class="empty">{isLoading ? 'Reading the history…' : `There is nothing to show from ${file}.`}</p>;
  return (
    <div class="empty">
      <h2>{title}</h2>
      {processes.length > 0 && <p>Connected to {processes[0]!.name}, and waiting for it to execute a flow.</p>}
      <p>Start your app through the console. It needs no change.</p>
      {actions.includes('run') ? (
        <div class="buttons">
          <button class="primary" onClick={() => perform('run')}>
            Run with Console
          </button>
          <button class="secondary" onClick={() => perform('terminal')}>
            New Traced Terminal
          </button>
        </div>
      ) : (
        <Snippet text="npx prose-console run -- npm start" />
      )}
      <p>Or pass the observer yourself, and start the app as you always do.</p>
      <Snippet text={OBSERVE} />
    </div>
  );
}
