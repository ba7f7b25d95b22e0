import type { JSX } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { SearchResults } from '../../extension/core/panel/messages.js';
import type { Route } from '../../extension/core/present/route.js';
import { plural } from '../../observer/src/protocol/display.js';
import { useActions } from '../actions.js';
import { onPush, request } from '../host.js';
import { ExecutionList, useSelectedExecution } from '../parts/ExecutionList.js';
import { Icon, IconButton, Notes } from '../parts/Icon.js';
import { ReplayButton } from '../replay/ReplayButton.js';

type SearchRoute = Extract<Route, { view: 'search' }>;

const EXAMPLES = ['status:failed since:1h', 'duration>200ms retries>0', 'input.userId=u42', '"card declined" -is:test'];
const NOTHING_YET: SearchResults = { hits: [], progress: 0 };

/** Starts from the clock, so that a reloaded panel does not take an earlier search's results for its own. */
let searches = Date.now();

/** A search that has ended is not run again when the user comes back to it. */
const ended = new WeakMap<SearchRoute, SearchResults>();

function useSearch(route: SearchRoute): SearchResults {
  const [found, setFound] = useState({ route, results: NOTHING_YET });
  useEffect(() => {
    if (ended.has(route)) return undefined;
    const number = ++searches;
    let hits = NOTHING_YET.hits;
    const stop = onPush((message) => {
      if (message.type !== 'results' || message.number !== number) return;
      hits = [...hits, ...message.results.hits];
      const results = { ...message.results, hits };
      if (results.ending) ended.set(route, results);
      setFound({ route, results });
    });
    request('search', route.query, number).catch(() => {});
    return () => {
      stop();
      request('cancelSearch').catch(() => {});
    };
  }, [route]);
  return ended.get(route) ?? (found.route === route ? found.results : NOTHING_YET);
}

function Mistake({ query, mistake }: { query: string; mistake: NonNullable<SearchResults['mistake']> }): JSX.Element {
  const { message, start, end } = mistake;
  return (
    <div class="empty" role="alert">
      <pre class="mistake">
        {query.slice(0, start)}
        <mark>{query.slice(start, end) || ' '}</mark>
        {query.slice(end)}
      </pre>
      <p class="pair">
        <Icon name="warning" class="is-warning" />
        {message}
      </p>
    </div>
  );
}

export function SearchView({ route, canReplay }: { route: SearchRoute; canReplay?: boolean }): JSX.Element {
  const { go, exportTrace, replay } = useActions();
  const { query } = route;
  const { hits, progress, ending, mistake, hints = [] } = useSearch(route);
  const [selectedId, select] = useSelectedExecution(query);
  if (mistake) return <Mistake query={query} mistake={mistake} />;
  const count = plural(hits.length, 'execution');
  const title = { complete: count, capped: `The newest ${count}`, cancelled: `${count}, until it was stopped` };
  return (
    <section class="fill" aria-label="Search results">
      <div class="bar">
        <h2 class="clip grow" aria-live="polite">
          {ending ? title[ending] : `Searching: ${count} so far`}
        </h2>
        {!ending && <progress aria-label="Progress" value={progress} />}
        {canReplay && hits.length > 0 && <ReplayButton what="all that match" onClick={() => replay({ query })} />}
        {ending ? (
          <IconButton icon="refresh" label="Search again" onClick={() => go({ ...route })} />
        ) : (
          <IconButton icon="debug-stop" label="Stop" onClick={() => void request('cancelSearch')} />
        )}
        <IconButton
          icon="export"
          label="Export all that match"
          onClick={() => exportTrace({ query })}
          isDisabled={!hits.length}
        />
      </div>
      <Notes notes={hints.map((text) => ({ text }))} />
      {hits.length > 0 && (
        <ExecutionList
          label={`Results of ${query}`}
          executions={hits.map(({ brief, matches, about }) => ({ ...brief, matches, about }))}
          selectedId={selectedId}
          onSelect={select}
          showsFlow
        />
      )}
      {!hits.length && ending === 'complete' && (
        <div class="empty">
          <p>
            Every term must hold, and free text is not looked for in keys or stacks. Leave a term out, join two with OR,
            or start from one of these:
          </p>
          {EXAMPLES.map((example) => (
            <button key={example} class="link" onClick={() => go({ view: 'search', query: example })}>
              {example}
            </button>
          ))}
        </div>
      )}
    </section>
  );
}
