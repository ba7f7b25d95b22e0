// The sentence that sums up a comparison.
import { joined, plural } from '../../../observer/src/protocol/display.js';
import { hasDifferentValues, type ChildPair, type Differences, type Gap, type StepPair } from '../model/compare.js';
import { retriesOf, type Execution } from '../model/execution.js';
import { STATUS_WORDS } from '../model/status.js';
import type { ListedStep } from '../model/steps.js';
import { placesText } from '../model/unseen.js';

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
  children: 'parts of child flows',
  output: 'the output',
  ending: 'the end',
  earlierSteps: 'the steps done earlier',
};

const wordsOf = (step: ListedStep | undefined): string => (step ? STATUS_WORDS[step.status] : 'absent');

const forkText = ({ name, a, b }: StepPair): string => `${name} (${wordsOf(a)} in A, ${wordsOf(b)} in B).`;

const flowOf = ({ a, b }: ChildPair): string | undefined => (b ?? a)?.flow;

function valuesText({ name, state, events, children: [child] }: StepPair): string {
  if (state.length) return `the state after ${name}.`;
  return child && !events.length ? `the child flow ${flowOf(child)}, in ${name}.` : `the events of ${name}.`;
}

/** One sentence or two, for a child flow that differs. */
export function childText(child: ChildPair): string {
  const { a, b, differences } = child;
  if (a && b && differences) return `Child flow ${b.flow}: ${firstDifference(differences, a, b).text}`;
  return a && b ? `A ran ${a.flow}, and B ran ${b.flow}.` : `Only ${a ? 'A' : 'B'} ran ${flowOf(child)}.`;
}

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
  const valuesAt = steps.findIndex(hasDifferentValues);
  const [fork, values] = [steps[forkAt], steps[valuesAt]];
  // From other input, other values are to be expected, and the path says more.
  if (fork && input.length)
    return { step: forkAt, text: `The inputs differ, and so do the paths, at ${forkText(fork)}` };
  if (fork && (!values || forkAt <= valuesAt))
    return { step: forkAt, text: `${opening} the path, at ${forkText(fork)}` };
  if (values) {
    const what = valuesText(values);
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
