// The sentence that sums up a comparison.
import { plural } from '../../../observer/src/protocol/display.js';
import type { Differences, Gap, StepPair } from '../model/compare.js';
import { retriesOf, type Execution } from '../model/execution.js';
import { STATUS_WORDS } from '../model/status.js';
import type { ListedStep } from '../model/steps.js';
import { placesText } from '../model/unseen.js';
import { joined } from './written.js';

export interface Verdict {
  kind: Differences['verdict'];
  text: string;
  /** The position of the step that the text points at. */
  step?: number;
}

const GAP_WORDS: Record<Gap, string> = {
  input: 'the input',
  state: 'the whole state',
  events: 'published events',
  output: 'the output',
  ending: 'the end',
  earlierSteps: 'the steps done earlier',
};

const wordsOf = (step: ListedStep | undefined): string => (step ? STATUS_WORDS[step.status] : 'absent');

const forkText = ({ name, a, b }: StepPair): string => `${name} (${wordsOf(a)} in A, ${wordsOf(b)} in B).`;

function limitsText({ hidden, gaps }: Differences): string {
  const lacking = new Intl.ListFormat('en').format(gaps.map((gap) => GAP_WORDS[gap]));
  return joined(
    [
      hidden.length > 0 && `A hidden value may differ: ${placesText(hidden)} cannot be compared.`,
      gaps.length > 0 && `The recordings lack ${lacking}, which may differ.`,
    ],
    ' ',
  );
}

function endingText({ output, error }: Differences, a: Execution, b: Execution): string | undefined {
  if (a.status !== b.status) return `the outcome (${STATUS_WORDS[a.status]} in A, ${STATUS_WORDS[b.status]} in B).`;
  return error.length ? 'the error.' : output.length ? 'the output.' : undefined;
}

function firstDifference(differences: Differences, a: Execution, b: Execution): Omit<Verdict, 'kind'> {
  const { input, steps } = differences;
  const opening = input.length ? 'The inputs differ. Next difference:' : 'First difference:';
  const forkAt = steps.findIndex(({ isFork }) => isFork);
  const valuesAt = steps.findIndex(({ state, events }) => state.length > 0 || events.length > 0);
  const [fork, values] = [steps[forkAt], steps[valuesAt]];
  // From other input, other values are to be expected, and the path says more.
  if (fork && input.length)
    return { step: forkAt, text: `The inputs differ, and so do the paths, at ${forkText(fork)}` };
  if (fork && (!values || forkAt <= valuesAt))
    return { step: forkAt, text: `${opening} the path, at ${forkText(fork)}` };
  if (values) {
    const what = values.state.length ? `the state after ${values.name}.` : `the events of ${values.name}.`;
    return { step: valuesAt, text: joined([opening, what, fork && `The paths differ at ${forkText(fork)}`], ' ') };
  }
  const ending = endingText(differences, a, b);
  const limits = limitsText(differences);
  return {
    text: ending ? `${opening} ${ending}` : limits ? `The inputs differ. ${limits}` : 'Only the inputs differ.',
  };
}

export function verdictOf(differences: Differences, a: Execution, b: Execution): Verdict {
  const { verdict: kind, steps } = differences;
  const running = [a, b].findIndex(({ status }) => status === 'running');
  if (running >= 0) return { kind: 'undecided', text: `${'AB'[running]} is still running.` };
  if (kind === 'different') return { kind, ...firstDifference(differences, a, b) };
  const retried = steps.find((pair) => retriesOf(pair.a?.step) !== retriesOf(pair.b?.step));
  const retries =
    retried &&
    `${retried.name} took ${plural(retriesOf(retried.a?.step) + 1, 'attempt')} in A and ${retriesOf(retried.b?.step) + 1} in B.`;
  const text =
    kind === 'same'
      ? 'They have the same input, path, state, events, output and error.'
      : `No difference was seen. ${limitsText(differences)}`;
  return { kind, text: joined([text, retries], ' ') };
}
