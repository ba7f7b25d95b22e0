// Ties the steps that read a state key to those that wrote it: as the source allows, or as one execution went.
import type { Author } from '../model/authors.js';
import type { Execution } from '../model/execution.js';
import { writesByKey, writesSeen, type KeyWrite } from '../model/key-writes.js';
import { revisionRange } from '../model/state.js';
import type { ListedStep } from '../model/steps.js';
import type { KeySet, StepDefinition } from '../source/index/definitions.js';
import { getOrAdd } from '../support/maps.js';
import type { DataLink, DataUse } from './graph-types.js';

export type KeyUser = Pick<
  StepDefinition,
  'kind' | 'condition' | 'isOptional' | 'reads' | 'conditionReads' | 'writes' | 'alwaysWrites'
>;

/** A step's position in the graph, or the words for something that is none of its steps. */
type Party = number | string;

const MAP = 'map()';
const NO_KEYS: KeySet = { keys: [], isOpen: false };

function addParty(link: DataLink, party: Party): void {
  if (typeof party === 'string') link.others = [...new Set([...(link.others ?? []), party])];
  else if (!link.steps.includes(party)) link.steps.push(party);
}

/** The links of every step, kept in step with each other: a read from a step is also that step's write for the reader. */
class Links {
  private readonly reads = new Map<number, DataLink[]>();
  private readonly writes = new Map<number, DataLink[]>();

  addWrite(writer: number, key: string): DataLink {
    const links = getOrAdd(this.writes, writer, () => []);
    const known = links.find((link) => link.key === key);
    if (known) return known;
    const link: DataLink = { key, steps: [] };
    links.push(link);
    return link;
  }

  addRead(reader: Party, key: string, writers: Party[], isUncertain: boolean = false): void {
    const link: DataLink = { key, steps: [] };
    if (isUncertain) link.isUncertain = true;
    for (const writer of writers) {
      addParty(link, writer);
      if (typeof writer === 'number') addParty(this.addWrite(writer, key), reader);
    }
    if (typeof reader === 'number') getOrAdd(this.reads, reader, () => []).push(link);
  }

  of(step: number): Pick<DataUse, 'reads' | 'writes'> {
    return { reads: this.reads.get(step) ?? [], writes: this.writes.get(step) ?? [] };
  }
}

/** Every step that may have given a key its value. Only one that always runs, and always replaces it, hides those before it. */
function possibleWriters(earlier: KeyUser[], key: string): number[] {
  const hidesEarlier = ({ condition, isOptional, alwaysWrites = [] }: KeyUser): boolean =>
    condition === undefined && !isOptional && alwaysWrites.includes(key);
  const first = earlier.findLastIndex(hidesEarlier);
  return earlier.flatMap(({ writes }, index) => (index >= first && writes.keys.includes(key) ? [index] : []));
}

export function linksAsWritten(steps: KeyUser[], mapReads: KeySet = NO_KEYS): DataUse[] {
  const links = new Links();
  steps.forEach(({ reads, writes }, index) => {
    for (const key of writes.keys) links.addWrite(index, key);
    for (const key of reads.keys) links.addRead(index, key, possibleWriters(steps.slice(0, index), key));
  });
  for (const key of mapReads.keys) links.addRead(MAP, key, possibleWriters(steps, key));
  return steps.map(({ reads, writes }, index) => ({
    ...links.of(index),
    mayReadMore: reads.isOpen,
    mayWriteMore: writes.isOpen,
  }));
}

/** Reads are not recorded. They are taken from the source, for those of a step's functions that were called. */
function readsInRun({ kind, reads, conditionReads = reads }: KeyUser, ran: ListedStep | undefined): KeySet {
  if (!ran?.step) return NO_KEYS;
  const isConditionOnly = kind === 'break' ? ran.status !== 'exited' : !ran.step.attempts.length;
  return isConditionOnly ? conditionReads : reads;
}

/** `parts` has what each of `steps` did. `mapReads` is absent unless `map()` was called. */
export function linksAsRun(
  execution: Execution,
  steps: KeyUser[],
  parts: (ListedStep | undefined)[],
  mapReads: KeySet = NO_KEYS,
): DataUse[] {
  const links = new Links();
  const writes = writesByKey(execution);
  const positions = new Map(parts.map((part, position) => [part?.index, position]));
  const partyOf = ({ kind, step }: Author): Party => {
    if (kind === 'checkpoint') return 'the state that the run started with';
    if (step === undefined) return 'code outside any step';
    return positions.get(step) ?? execution.steps[step]?.name ?? 'an unknown step';
  };
  const partiesOf = ({ authors }: KeyWrite): Party[] => [...new Set(authors.map(partyOf))];
  const isUncertain = (write: KeyWrite): boolean =>
    partiesOf(write).length > 1 || write.authors.some(({ kind }) => kind === 'beforeStep');

  for (const [key, list] of writes) {
    for (const party of new Set(list.flatMap(partiesOf))) {
      if (typeof party !== 'number') continue;
      const link = links.addWrite(party, key);
      if (list.every((write) => isUncertain(write) || !partiesOf(write).includes(party))) link.isUncertain = true;
    }
  }

  const reads = steps.map((step, position) => readsInRun(step, parts[position]));
  parts.forEach((part, reader) => {
    if (!part?.step) return;
    const [, end] = revisionRange(execution, part.index);
    const start = part.step.attempts[0]?.revisionsBefore ?? end;
    for (const key of reads[reader]?.keys ?? []) {
      // The reader's own writes are left out, or its condition's would hide what that condition read.
      const byOthers = (writes.get(key) ?? []).filter((write) => partiesOf(write).some((party) => party !== reader));
      const before = writesSeen(byOthers, start);
      // An abandoned attempt may have written while the reader ran, before or after it looked.
      const during = byOthers.filter(({ revision }) => revision >= start && revision < end);
      const writers = [...before, ...during].flatMap(partiesOf).filter((party) => party !== reader);
      links.addRead(reader, key, writers, during.length > 0 || before.some(isUncertain));
    }
  });
  for (const key of mapReads.keys)
    links.addRead(MAP, key, writesSeen(writes.get(key) ?? [], Infinity).flatMap(partiesOf));
  return reads.map(({ isOpen }, position) => ({ ...links.of(position), mayReadMore: isOpen, mayWriteMore: false }));
}
