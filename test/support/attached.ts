import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { findExecution } from '../../extension/core/storage/lookups.js';
import { instrument } from '../../observer/src/index.js';
import { captureWire, consoleOn, PROCESS } from './console.js';
import { ROOT, tempFolder } from './files.js';

const PROSE = pathToFileURL(join(ROOT, 'node_modules', '@celom', 'prose', 'dist', 'index.js'));

let copies = 0;

/** For each test of a suite: a copy of Prose of its own in this process, and a console that gets what it does. */
export function proseWithConsole({ isAttached = true, folder = tempFolder } = {}) {
  // An earlier test's registry would be taken for that of the first release, and record everything a second time.
  beforeEach(() => void delete globalThis[Symbol.for('prose-observer.registry.1')]);
  const wire = captureWire();
  const subject = {
    prose: undefined,
    view: undefined as ReturnType<typeof consoleOn>,
    /** The id of the execution that has this correlation id. */
    idOf(correlationId: string) {
      const { store } = subject.view.traces;
      for (const line of wire.lines) store.add(PROCESS, JSON.parse(line), line);
      wire.reset();
      return findExecution(store, correlationId).id;
    },
  };
  beforeEach(async () => {
    subject.prose = await import(`${PROSE}?copy=${++copies}`);
    if (isAttached) instrument(subject.prose.FlowBuilder);
    subject.view = consoleOn(folder());
  });
  return subject;
}
