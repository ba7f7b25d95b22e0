import { randomBytes } from 'node:crypto';
import { basename } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import {
  CLASS_OF,
  type Questions,
  type RerunOffer,
  type RerunTarget,
} from '../../../../observer/src/protocol/rerun.js';
import { isFields, isTagged, type Value } from '../../../../observer/src/protocol/values.js';
import type { Ask, Sender } from '../../ingest/connections/sender.js';
import type { Execution } from '../../model/execution.js';
import type { RowRef } from '../../model/row-ref.js';
import type { Summary } from '../../model/summary.js';
import { messageOf } from '../../support/log.js';
import type { LiveConsole } from '../../workspace/live-console.js';
import { mapMembers, originalMark, whyMissing, type Gap } from './gaps.js';
import { StartingPoint } from './starting-point.js';
import { flowsEditedSince } from './unloaded-edits.js';

export interface RerunChoices {
  /** A value for each gap in `missing`. */
  values?: Map<Gap, Value>;
  /** For a durable run: handlers get idempotency keys that no earlier call had. */
  hasFreshKey?: boolean;
  isDebugged?: boolean;
}

/** How long after it went away a process that a watcher is restarting may come back, and the least that is waited. */
const RESTART_MS = 20_000;
const LEAST_WAIT_MS = 3000;
const MOST_RESTARTS = 3;
const START_MS = 15_000;

/** The process that ran it or, after a restart, those that run the same script, newest first. */
function candidates({ intake }: LiveConsole, { process: ran }: Summary): Sender[] {
  const askable = intake.liveSources().filter(({ ask }) => ask);
  const own = askable.filter(({ info }) => info.instance === ran.instance);
  return own.length
    ? own
    : askable.filter(({ info }) => info.command === ran.command && info.cwd === ran.cwd).reverse();
}

/** A watcher may be restarting the script, so this waits for it. Rejects if it stays away. */
async function runningCandidates(live: LiveConsole, summary: Summary): Promise<Sender[]> {
  const { name, command, cwd, testRunner } = summary.process;
  if (testRunner !== undefined && !candidates(live, summary).length)
    throw new Error('It ran in a test, whose process has ended. Run the test again, or replay it.');
  const goneAt = live.intake
    .allSenders()
    .filter(({ info }) => info.command === command && info.cwd === cwd)
    .reduce((latest, { closedAt = 0 }) => Math.max(latest, closedAt), 0);
  const deadline = Math.max(Date.now() + LEAST_WAIT_MS, goneAt + RESTART_MS);
  for (; !candidates(live, summary).length; await sleep(100)) {
    if (Date.now() > deadline)
      throw new Error(
        `${name} is not running ${basename(command) || 'now'}, so nothing can be rerun. Start it with Prose: Run with Console.`,
      );
  }
  return candidates(live, summary);
}

async function findApp(
  live: LiveConsole,
  summary: Summary,
  target: RerunTarget,
  gaps: Gap[],
): Promise<{ source: Sender; offer: RerunOffer }> {
  const places = gaps.map(({ at }) => at);
  for (let turn = 1; ; turn++) {
    let refusal: unknown;
    for (const source of await runningCandidates(live, summary)) {
      try {
        if (source.ask) return { source, offer: await source.ask('rerun.check', target, places) };
      } catch (error) {
        // A process that went away while it was being asked has not refused: the one that replaces it is asked.
        if (source.ask) refusal ??= error;
      }
    }
    if (refusal || turn === MOST_RESTARTS)
      throw new Error(
        `${summary.process.name} cannot rerun this. ${refusal ? messageOf(refusal) : 'It keeps going away.'}`,
      );
  }
}

/** One rerun that an app has said it can do. Nothing runs before `start`. */
export class Rerun {
  /** Values that neither the recording nor the app has, which the user must give. */
  readonly missing: Gap[];
  /** Instances of classes that will be plain objects. */
  readonly withoutClass: Gap[];

  private constructor(
    private readonly live: LiveConsole,
    readonly execution: Execution,
    readonly source: Sender,
    readonly offer: RerunOffer,
    private readonly target: RerunTarget,
    private readonly point: StartingPoint,
    private readonly input: Value,
  ) {
    const unfilled = new Set<Gap>();
    const note = (gap: Gap): Value => {
      unfilled.add(gap);
      return null;
    };
    for (const value of [input, point.state ?? null]) this.resolve(value, note);
    this.missing = [...unfilled].filter(({ why }) => why !== undefined);
    this.withoutClass = [...unfilled].filter(({ why }) => why === undefined);
  }

  /** Starts at the row's step, if it has one. `input` is an edit of `StartingPoint.input`. Rejects with a message for the user. */
  static async prepare(live: LiveConsole, row: RowRef, input?: Value): Promise<Rerun> {
    const { store } = live.traces;
    const [execution, summary] = [store.execution(row.execution), store.summary(row.execution)];
    if (!execution || !summary) throw new Error('That execution is no longer kept.');
    if (execution.runtime !== undefined) throw new Error('Only the executions of Prose flows can be rerun.');
    // One that began at a later step is repeated from there.
    const beganLater = (execution.resumed || execution.rerun?.from !== undefined) && execution.steps.length > 0;
    const step = row.step ?? (beganLater ? 0 : undefined);
    const point = new StartingPoint(execution, step);
    const target = {
      of: execution.id,
      flow: execution.flow,
      file: execution.site?.file,
      from: execution.steps[step ?? -1]?.name,
      mayOmitDeps: true,
    };
    const { source, offer } = await findApp(live, summary, target, point.gaps.all);
    return new Rerun(live, execution, source, offer, target, point, input === undefined ? point.input : input);
  }

  /** Flows whose latest edit the app may not have loaded. */
  get editedFlows(): string[] {
    return flowsEditedSince(this.live.traces, this.execution.id, this.source.info);
  }

  readonly ask: Ask = async <Method extends keyof Questions>(
    method: Method,
    ...args: Parameters<Questions[Method]>
  ): Promise<Awaited<ReturnType<Questions[Method]>>> => {
    try {
      if (!this.source.ask) throw new Error('It has gone away. Try again.');
      return await this.source.ask(method, ...args);
    } catch (error) {
      throw new Error(`${this.source.info.name} cannot rerun this. ${messageOf(error)}`, { cause: error });
    }
  };

  /** Resolves with the new execution's id once it has begun. */
  async start({ values, hasFreshKey, isDebugged }: RerunChoices = {}): Promise<string> {
    const { execution, target, point } = this;
    const { store } = this.live.traces;
    const given = (gap: Gap): Value => {
      const value = values?.get(gap);
      if (value === undefined && gap.why !== undefined)
        throw new Error(`${gap.label} ${gap.why}, so it has to be given.`);
      return value ?? null;
    };
    const reruns = (): Summary[] =>
      (store.flows().get(execution.flow) ?? []).filter(({ rerunOf }) => rerunOf === execution.id);
    const earlier = new Set(reruns());
    const { steps, deps } = this.offer;
    await this.ask('rerun.start', target, {
      input: this.resolve(this.input, given),
      state: point.state && this.resolve(point.state, given),
      correlationId: execution.callerId,
      runId:
        execution.runId &&
        (hasFreshKey ? `${execution.runId}-rerun-${randomBytes(4).toString('hex')}` : execution.runId),
      isResuming: execution.resumed,
      isDebugged,
      agreed: { steps, deps },
    });
    for (const deadline = Date.now() + START_MS; Date.now() < deadline; await sleep(30)) {
      const begun = reruns().find((summary) => !earlier.has(summary));
      if (begun) return begun.id;
    }
    throw new Error(`${this.source.info.name} took the rerun, but no trace of it has come. Look at the app's output.`);
  }

  /** Keeps the marks whose originals the app holds, and puts what `supply` gives in place of the others. */
  private resolve(value: Value, supply: (gap: Gap) => Value): Value {
    const { point, offer } = this;
    const gap = point.gaps.of(value);
    if (!gap && isTagged(value) && whyMissing(value))
      throw new Error(
        `${JSON.stringify(value).slice(0, 80)} is a mark, and not a value. Write the value in its place.`,
      );
    const isHeld = gap !== undefined && offer.held[gap.index] === true;
    const isIntact = isHeld && !point.hasChanged(gap);
    if (gap?.why !== undefined) return isIntact ? value : supply(gap);
    if (isIntact && JSON.stringify(value) === JSON.stringify(gap.mark)) return originalMark(gap.at);
    const resolved = mapMembers(value, (member) => this.resolve(member, supply));
    if (gap && !isHeld && isFields(resolved)) {
      delete resolved[CLASS_OF];
      if (!resolved.$error) supply(gap);
    }
    return resolved;
  }
}
