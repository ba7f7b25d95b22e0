// One execution's journal as it grows, within its limits, and its way out.
import type { Journal, NoiseKind } from '../protocol/journal.js';
import type { Value } from '../protocol/values.js';
import type { WatchedRecording } from '../recording/watcher.js';
import { variables } from '../shared/environment.js';
import type { Secrets } from './secrets.js';
import { describeVariables } from './variables.js';

const MOST_ENTRIES = 5000;
const MOST_CHARACTERS = 8 * 2 ** 20;
/** Work that outlives its execution has the journal sent again, this often at most. */
const MOST_SENDINGS = 10;
const REREAD_PROCESS_EVERY = 1000;

let ofProcess: { facts: Pick<Journal, 'timeZone' | 'variables'>; uses: number; count: number } | undefined;

/** An app may load a .env file late, which shows in the number of variables. */
function processFacts(recording: WatchedRecording): Pick<Journal, 'timeZone' | 'variables'> {
  const isDue = !ofProcess || ofProcess.uses++ > REREAD_PROCESS_EVERY;
  const count = isDue || ofProcess!.uses < 10 ? Object.keys(variables()).length : ofProcess!.count;
  if (isDue || count !== ofProcess!.count) {
    const { timeZone } = Intl.DateTimeFormat().resolvedOptions();
    ofProcess = {
      facts: { timeZone, variables: describeVariables(variables(), (name) => recording.isSecret(name)) },
      uses: 0,
      count,
    };
  }
  return ofProcess!.facts;
}

export class Entries {
  journal: Journal = { reads: [], calls: [], noise: [] };
  step = '';
  /** The reads that a replay can tell from the paths of other entries. */
  readonly implied = new Map<object, () => boolean>();
  private count = 0;
  private characters = 0;
  private sendings = 0;
  private isSendingSoon = false;

  constructor(
    readonly recording: WatchedRecording,
    private readonly secrets: Secrets,
  ) {}

  get now(): number {
    return Math.round(this.recording.elapsed()) / 1000;
  }

  get hasBeenSent(): boolean {
    return this.sendings > 0;
  }

  /** Says whether one more entry may be made, and counts it. */
  hasRoom(): boolean {
    const isFull = this.count++ >= MOST_ENTRIES || this.characters > MOST_CHARACTERS;
    if (isFull) this.journal.cutIn ??= this.step;
    return !isFull && this.sendings < MOST_SENDINGS;
  }

  parse(json: string): Value {
    this.characters += json.length;
    return JSON.parse(json) as Value;
  }

  encode(name: string, value: unknown, kind?: 'thrown'): Value {
    return this.parse(this.recording.encode(name, value, kind));
  }

  addNoise(kind: NoiseKind, reader: string, value: number | string): void {
    if (this.sendings || !this.hasRoom()) return;
    const { step, journal } = this;
    const known = journal.noise.findLast((each) => each.step === step && each.kind === kind && each.reader === reader);
    if (known) known.values.push(value);
    else journal.noise.push({ step, kind, reader, values: [value] });
  }

  send(): void {
    const { journal, recording } = this;
    if (this.sendings++ >= MOST_SENDINGS) return;
    const reads = journal.reads.filter((read) => !this.implied.get(read)?.());
    recording.emitJournal(
      this.secrets.write({ ...journal, reads, ...processFacts(recording) }, recording.secretsOfEnvironment()),
    );
  }

  /** For a change after the execution has ended. */
  sendAgain(): void {
    if (!this.sendings || this.isSendingSoon) return;
    this.isSendingSoon = true;
    void Promise.resolve().then(() => {
      this.isSendingSoon = false;
      try {
        this.send();
      } catch {
        this.sendings = MOST_SENDINGS;
      }
    });
  }
}
