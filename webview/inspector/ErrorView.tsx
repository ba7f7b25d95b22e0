import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { ErrorReport } from '../../extension/core/model/errors.js';
import type { Frame } from '../../extension/core/model/frames.js';
import type { Location } from '../../extension/core/model/location.js';
import { childrenOf, hasChildren, plural, preview } from '../../observer/src/protocol/display.js';
import type { Value } from '../../observer/src/protocol/values.js';
import { useActions } from '../actions.js';
import { useQuery } from '../hooks.js';
import { shortPlace } from '../parts/SourceLink.js';
import { ValuePane } from './ValuePane.js';
import { valueNodes } from './nodes.js';

/** The app's own frames say most, and the first few of them nearly all. */
const FIRST_FRAMES = 3;

/** A code and a status fit beside the message. */
const isBrief = (fields: Value): boolean =>
  JSON.stringify(fields).length < 80 && !childrenOf(fields).some(({ value }) => hasChildren(value));

/** A frame's place in the source as it is now. */
function FrameLink({ frame, location }: { frame: Frame; location: Location }): JSX.Element {
  const { openSource } = useActions();
  const target = { frame: location, execution: frame.execution, isCall: frame.isCall };
  const { data, isCurrent } = useQuery('locateFrame', [target], () => []);
  const located = isCurrent ? data : undefined;
  return (
    <>
      <button class="link" title={frame.text} onClick={() => openSource(target)}>
        {located ? shortPlace(located.place) : '…'}
      </button>
      {located?.lost && <span class="dim"> ({located.lost})</span>}
    </>
  );
}

function Stack({ frames }: { frames: Frame[] }): JSX.Element {
  const [showsAll, setShowsAll] = useState(false);
  const shown = showsAll ? frames : frames.filter((frame) => !frame.isLibrary).slice(0, FIRST_FRAMES);
  return (
    <ul class="stack">
      {shown.map((frame, index) => (
        <li key={index}>
          <span class="dim">at </span>
          {frame.name && `${frame.name} `}
          {frame.location ? (
            <FrameLink frame={frame} location={frame.location} />
          ) : (
            <span class="dim">{frame.text}</span>
          )}
        </li>
      ))}
      {(showsAll || shown.length < frames.length) && (
        <li>
          <button class="link quiet" aria-expanded={showsAll} onClick={() => setShowsAll(!showsAll)}>
            {showsAll ? 'Fewer frames' : plural(frames.length - shown.length, 'more frame')}
          </button>
        </li>
      )}
    </ul>
  );
}

function ErrorBody({
  error: { name, message, frames, issues, explanations, fields, causes },
  id,
  owner,
}: {
  error: ErrorReport;
  id: string;
  owner: string;
}): JSX.Element {
  return (
    <>
      <p class="error-message">
        {id !== 'error' && <span class="dim">Caused by </span>}
        <strong>{name}</strong>
        {message && `: ${message}`}
        {fields !== undefined &&
          isBrief(fields) &&
          childrenOf(fields).map(({ label, value }) => (
            <code key={label}>
              {label}: {preview(value)}
            </code>
          ))}
      </p>
      {issues.length > 0 && (
        <ul class="issues" aria-label="Validation issues">
          {issues.map((issue, index) => (
            <li key={index}>
              <code>{issue.field}</code> {issue.message}
              {issue.value !== undefined && <span class="dim"> (got {preview(issue.value, 200)})</span>}
            </li>
          ))}
        </ul>
      )}
      {explanations.map(({ label, text }) => (
        <p key={label} class="error-message">
          <span class="dim">{label} </span>
          {text}
        </p>
      ))}
      {frames.length > 0 && <Stack frames={frames} />}
      {fields !== undefined && !isBrief(fields) && (
        <ValuePane
          id={id}
          label={`Fields of ${name}`}
          owner={owner}
          nodes={valueNodes(fields, 'error')}
          whole={{ value: fields, path: 'error' }}
        />
      )}
      {causes.map((cause, index) => (
        <div key={index} class="cause">
          <ErrorBody error={cause} id={`${id}-${index}`} owner={owner} />
        </div>
      ))}
    </>
  );
}

export function ErrorView({ error, owner }: { error: ErrorReport; owner: string }): JSX.Element {
  return (
    <section class="error" aria-label="Error">
      <ErrorBody error={error} id="error" owner={owner} />
    </section>
  );
}
