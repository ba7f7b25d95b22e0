// Collects what the probes of one step report.
import { currentScope } from '../../observer/src/recording/scope.js';
import type { Value } from '../../observer/src/protocol/values.js';
import type { Focus } from '../core/features/replay/messages.js';
import type { FileValues } from '../core/model/line-values.js';
import type { CompiledModule } from '../core/source/compile/program.js';
import { getOrAdd } from '../core/support/maps.js';
import { DerivedSecrets } from './derived-secrets.js';
import { parseJson } from './json.js';
import type { Trial } from './run/trial.js';
import { pathOfStandIn } from './stand-ins/deps.js';
import { MARKER } from './stand-ins/hidden.js';

const MOST_HITS = 20_000;
const MOST_CHARACTERS = 8 * 2 ** 20;

/** Read before any of the app's code runs. */
const secrets = new DerivedSecrets(process.env);

export class LineCollector {
  isCut = false;
  private files = new Map<string, FileValues>();
  private attempt: object | undefined;
  private hits = 0;
  private characters = 0;
  /** Recording a value may run the app's `toJSON`, whose lines are no part of the step. */
  private isEncoding = false;

  constructor(
    private readonly trial: Trial,
    private readonly focus: Focus,
  ) {}

  get values(): FileValues[] {
    return [...this.files.values()];
  }

  /** Whether the running code is the step's, or that of a flow which it ran. */
  isInFocus(): boolean {
    const { root, run } = this.trial;
    const { step, attempt, branch } = this.focus;
    const latest = root.execution?.steps.at(-1);
    if (run.isOver || this.isEncoding || root.step !== step || latest?.name !== step) return false;
    if (attempt !== undefined && latest.attempts.length > attempt + 1) return false;
    const scope = currentScope();
    const isOwn = scope?.recording.watcher === root;
    if (
      isOwn
        ? scope.place.call !== latest.attempts.at(-1)?.number || (branch !== undefined && scope.place.branch !== branch)
        : !scope && latest.kind !== 'break'
    )
      return false;
    // Only one attempt is shown: the one that was asked for, or else the last.
    if (this.attempt !== latest.attempts.at(-1))
      Object.assign(this, { attempt: latest.attempts.at(-1), files: new Map(), hits: 0, characters: 0, isCut: false });
    return true;
  }

  /** Gives the hit's position. */
  hit(
    { file, probes }: CompiledModule,
    probe: number,
    turn: number | undefined,
    shown?: { value: unknown },
  ): number | undefined {
    if (!this.isInFocus()) return undefined;
    this.isCut ||= this.hits++ >= MOST_HITS || this.characters > MOST_CHARACTERS;
    const label = probes[probe]?.label ?? '';
    if (this.isCut || (shown && shown.value === undefined && label === 'await')) return undefined;
    const { hits } = getOrAdd(this.files, file, () => ({ file, probes, hits: [] }));
    return hits.push({ probe, turn, value: shown && this.encode(label, shown.value) }) - 1;
  }

  /** A variable's name hides its value as a key does. A secret is also found by its value, as in an error. */
  private encode(label: string, value: unknown): Value {
    const path = pathOfStandIn(value);
    if (path !== undefined) return { $: 'opaque', class: path };
    this.isEncoding = true;
    try {
      const json = this.trial.root.recording.encode(/[\w$]*$/.exec(label)?.[0] ?? '', value, 'thrown');
      this.characters += json.length;
      return parseJson(secrets.hideIn(json).replace(MARKER, '[REDACTED]')) as Value;
    } finally {
      this.isEncoding = false;
    }
  }
}
