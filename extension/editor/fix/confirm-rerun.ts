import * as vscode from 'vscode';
import { clip, joined, plural, preview } from '../../../observer/src/protocol/display.js';
import type { Value } from '../../../observer/src/protocol/values.js';
import { typedValue } from '../../core/features/rerun/edited-input.js';
import { SECRET, type Gap } from '../../core/features/rerun/gaps.js';
import type { Rerun, RerunChoices } from '../../core/features/rerun/rerun.js';
import { inert, oneLine, validator } from '../text.js';

const MOST_ASKED = 20;
const MOST_NAMED = 40;
const DEPENDENCIES = {
  own: 'It uses this execution’s own dependencies.',
  registered: 'It uses the dependencies that the app registered for reruns.',
  last: 'The app no longer has this execution’s dependencies. It uses those last given to this flow, which may be another request’s.',
  none: 'It gets no dependencies, since its source uses none.',
};

const listed = (names: string[]): string =>
  joined(
    [
      ...names.slice(0, MOST_NAMED).map((name) => clip(oneLine(name), 60)),
      names.length > MOST_NAMED && `and ${names.length - MOST_NAMED} more`,
    ],
    ', ',
  );

function askFor({ label, why, recorded }: Gap, title: string): Thenable<string | undefined> {
  const validateInput = (text: string): string | undefined => (text ? validator(typedValue)(text) : undefined);
  return vscode.window.showInputBox({
    title,
    prompt: inert(
      `${label} ${why}, and the app no longer holds it. Type it as text, or = and then JSON. If no step needs it, just press Enter.`,
    ),
    placeHolder: recorded === undefined ? undefined : preview(recorded),
    password: why === SECRET,
    ignoreFocusOut: true,
    validateInput,
  });
}

/** Says what will run, and asks for what is missing. Gives nothing if the user backs out. */
export async function confirmRerun(
  { execution, source, offer, missing, withoutClass, editedFlows }: Rerun,
  verb: 'Rerun' | 'Debug',
): Promise<RerunChoices | undefined> {
  const labels = (gaps: Gap[]): string => listed(gaps.map(({ label }) => label));
  if (missing.length > MOST_ASKED)
    throw new Error(
      `${missing.length} values were not recorded, and the app no longer holds them, such as ${missing[0]!.label}. Make the app execute this again, and rerun that.`,
    );
  const isDurable = execution.runId !== undefined;
  const detail = joined(
    [
      editedFlows.length > 0 &&
        `The app started before the last edit of ${listed(editedFlows)}. Unless it reloads code by itself, it will run the old code, so restart it first.`,
      `${plural(offer.steps.length, 'step')} will run in ${oneLine(source.info.name)}, with real side effects: ${listed(offer.steps)}.`,
      DEPENDENCIES[offer.deps],
      withoutClass.length > 0 && `These were instances of classes, and will be plain objects: ${labels(withoutClass)}.`,
      missing.length > 0 && `You will be asked for ${labels(missing)}.`,
      isDurable &&
        'This is a durable run. With the original idempotency key, services may answer as they did before. With a fresh one they act again.',
      verb === 'Debug' && 'The rerun has no timeouts. The whole app waits while it is paused.',
    ],
    '\n\n',
  );
  const buttons = isDurable ? [`${verb} with Original Key`, `${verb} with Fresh Key`] : [verb];
  const question = `${verb} ${clip(oneLine(joined([execution.flow, execution.callerId], ' ')), 100)}?`;
  const answer = await vscode.window.showWarningMessage(
    inert(question),
    { modal: true, detail: inert(detail) },
    ...buttons,
  );
  if (!answer) return undefined;
  const values = new Map<Gap, Value>();
  for (const [index, gap] of missing.entries()) {
    const text = await askFor(gap, `${verb}: value ${index + 1} of ${missing.length}`);
    if (text === undefined) return undefined;
    values.set(gap, text ? typedValue(text) : { $: 'undefined' });
  }
  return { values, hasFreshKey: answer === buttons[1] };
}
