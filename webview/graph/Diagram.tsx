import type { JSX } from 'preact';
import { useEffect, useRef } from 'preact/hooks';
import { shownStatus, statusWord } from '../../extension/core/model/status.js';
import type { DataLink, Graph, GraphNode } from '../../extension/core/present/graph-types.js';
import { KIND_ICONS } from '../../extension/core/present/icons.js';
import { formatDuration, formatRate, joined, plural } from '../../observer/src/protocol/display.js';
import { useActions } from '../actions.js';
import { classes } from '../format.js';
import { Icon, StatusIcon } from '../parts/Icon.js';

export interface DiagramProps {
  graph: Graph;
  selected: number;
  onSelect: (index: number) => void;
}

/** Which of a step's ways were taken, and the words on them. With nothing laid over the graph, all count as taken. */
function waysOf(
  { run, stats }: GraphNode,
  hasRuns: boolean,
): { isReached: boolean; isRun: boolean; isBypassed: boolean; isExited: boolean; bypass: string; exit: string } {
  const reached = stats.runs + stats.skips;
  if (!run && hasRuns) {
    const share = (count: number): string => (reached ? formatRate(count / reached) : '');
    return {
      isReached: reached > 0,
      isRun: stats.runs > 0,
      isBypassed: stats.skips > 0,
      isExited: stats.exits > 0,
      bypass: share(stats.skips),
      exit: share(stats.exits),
    };
  }
  const isReached = run?.status !== 'notReached';
  return {
    isReached,
    isRun: isReached && run?.status !== 'skipped',
    isBypassed: !run || run.status === 'skipped',
    isExited: !run || run.status === 'exited',
    bypass: '',
    exit: '',
  };
}

function figuresOf({ run, stats, kind }: GraphNode, hasRuns: boolean): string {
  if (run)
    return joined([
      run.retries > 0 && plural(run.retries, 'retry', 'retries'),
      run.duration === undefined ? statusWord(run) : formatDuration(run.duration),
    ]);
  if (!hasRuns || kind === 'unknown') return '';
  if (!stats.runs) return stats.skips ? 'always skipped' : 'never run';
  return joined([`${stats.runs.toLocaleString('en-US')}×`, stats.p50 !== undefined && formatDuration(stats.p50)]);
}

/** How a step is tied to the selected one by the state. */
function tieOf(selected: GraphNode | undefined, index: number, isDataRecorded: boolean): string | undefined {
  const tied = (links: DataLink[] = []): DataLink[] => links.filter(({ steps }) => steps.includes(index));
  const keys = (links: DataLink[]): string => links.map(({ key }) => key).join(', ');
  const written = tied(selected?.reads);
  const read = tied(selected?.writes);
  if (!written.length) return read.length ? `reads ${keys(read)}` : undefined;
  if (written.some(({ isUncertain }) => isUncertain)) return `may have written ${keys(written)}`;
  return `${isDataRecorded ? 'wrote' : 'writes'} ${keys(written)}`;
}

export function Diagram({
  graph: { flow, nodes, execution, completions, isDataRecorded, hasMap },
  selected,
  onSelect,
}: DiagramProps): JSX.Element {
  const { openSource } = useActions();
  const list = useRef<HTMLDivElement>(null);
  useEffect(
    () => list.current?.querySelector('[aria-selected="true"]')?.scrollIntoView({ block: 'nearest' }),
    [selected, execution?.id],
  );
  const hasRuns = flow.runs > 0;
  const totalTime = nodes.reduce((sum, node) => sum + (node.run ? (node.run.duration ?? 0) : node.stats.totalTime), 0);
  const open = (index: number, branch?: number): void =>
    openSource({ flowKey: flow.key, step: nodes[index]!.name, branch });
  const onKeyDown = (event: KeyboardEvent): void => {
    const target = {
      ArrowUp: Math.max(0, selected - 1),
      ArrowDown: Math.min(nodes.length - 1, selected + 1),
      Home: 0,
      End: nodes.length - 1,
    }[event.key];
    if (target !== undefined) onSelect(target);
    else if (event.key === 'Enter' && selected >= 0) open(selected);
    else return;
    event.preventDefault();
  };

  const stage = (node: GraphNode, index: number): JSX.Element => {
    const { name, kind, condition, isOptional, facts, remarks, group, branches, stats, run } = node;
    const ways = waysOf(node, hasRuns);
    const time = run ? (run.duration ?? 0) : stats.totalTime;
    const isBreak = kind === 'break';
    const tie = tieOf(nodes[selected], index, isDataRecorded);
    const opensGroup = group && group.id !== nodes[index - 1]?.group?.id;
    const caption = joined([
      condition !== undefined && `${isBreak ? 'exit if' : 'if'} ${condition}`,
      isOptional && 'not always built in',
      kind === 'unknown' && 'steps unknown until it runs',
      ...facts,
    ]);
    return (
      <div
        key={index}
        id={`stage-${index}`}
        role="option"
        aria-selected={index === selected}
        class={classes(
          'stage',
          !ways.isReached && 'untaken',
          group && 'piped',
          opensGroup && 'pipe-first',
          group && group.id !== nodes[index + 1]?.group?.id && 'pipe-last',
        )}
        onClick={() => onSelect(index)}
        onDblClick={() => open(index)}
      >
        {opensGroup && (
          <span class="pipe-label clip" title={group.label}>
            {group.label}
          </span>
        )}
        <div class="stage-body">
          {((condition !== undefined && !isBreak) || isOptional) && (
            <span class={classes('bypass', !ways.isBypassed && 'untaken')}>
              <span>skip {ways.bypass}</span>
            </span>
          )}
          <div
            class={classes(
              'node',
              `kind-${kind}`,
              !ways.isRun && 'untaken',
              run && shownStatus(run) === 'failed' && 'has-failed',
              tie && 'is-tied',
            )}
          >
            <div class="pair">
              {run ? <StatusIcon status={run.status} isRejected={run.isRejected} /> : <Icon name={KIND_ICONS[kind]} />}
              <strong class="clip grow" title={name}>
                {name}
              </strong>
              {!run && stats.errorRate > 0 && (
                <span class="figure">
                  <Icon name="error" class="is-failed small" />
                  {formatRate(stats.errorRate)}
                  <span class="unseen"> failed</span>
                </span>
              )}
              <span class="figure dim">{figuresOf(node, hasRuns)}</span>
            </div>
            {caption && (
              <div class="caption clip dim" title={caption}>
                {caption}
              </div>
            )}
            {remarks.map(({ text, isWarning }) => (
              <div key={text} class="pair remark">
                <Icon name={isWarning ? 'warning' : 'type-hierarchy-sub'} class={isWarning ? 'is-warning' : 'dim'} />
                <span class="clip">{text}</span>
              </div>
            ))}
            {branches.length > 0 && (
              <div class="branches">
                {branches.map((branch, at) => (
                  <span key={at} class="branch pair" title={`Open ${branch.name}`} onClick={() => open(index, at)}>
                    {branch.status && <StatusIcon status={branch.status} />}
                    <span class="clip">{branch.name}</span>
                    {branch.duration !== undefined && <span class="figure dim">{formatDuration(branch.duration)}</span>}
                  </span>
                ))}
              </div>
            )}
            {time > 0 && (
              <span
                class="time-share"
                aria-hidden="true"
                title={`${formatRate(time / totalTime)} of the time`}
                style={{ width: `${(100 * time) / totalTime}%` }}
              />
            )}
            {isBreak && (
              <span class={classes('exit', !ways.isExited && 'untaken')}>
                <span>exit {ways.exit}</span>
              </span>
            )}
            {tie && (
              <span class={classes('tie', isBreak && 'below')} title={tie}>
                {tie}
              </span>
            )}
          </div>
        </div>
      </div>
    );
  };

  const isDone = execution ? execution.status === 'completed' : !hasRuns || completions > 0;
  return (
    <div
      class="diagram"
      ref={list}
      role="listbox"
      aria-label="Steps of the diagram"
      aria-activedescendant={selected < 0 ? undefined : `stage-${selected}`}
      tabIndex={0}
      onKeyDown={onKeyDown}
    >
      <div class="terminal" aria-hidden="true">
        <span class="clip">{flow.name}</span>
      </div>
      {nodes.map(stage)}
      <div class={classes('stage', !isDone && 'untaken')} aria-hidden="true">
        <div class="stage-body">
          <div class="terminal">
            <span>
              {hasMap ? 'map(), then done' : 'done'}
              {!execution && hasRuns && ` ${formatRate(completions / flow.runs)}`}
            </span>
          </div>
        </div>
      </div>
    </div>
  );
}
