// Random edits, saves, renames and reloads, against a record in which every line has an identity of its own.
import assert from 'node:assert/strict';
import { mkdirSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { compileFunction } from 'node:vm';
import { createFlow } from '@celom/prose';
import fc from 'fast-check';
import { failureOf } from '../../../extension/core/model/failure.js';
import { framesOf } from '../../../extension/core/model/frames.js';
import { checkEvent } from '../../../extension/core/model/schemas.js';
import { failureMark } from '../../../extension/core/present/failure-mark.js';
import { IndexService } from '../../../extension/core/source/index/service.js';
import { WorkspacePaths } from '../../../extension/core/source/paths.js';
import { ExecutionStore } from '../../../extension/core/storage/store.js';
import { Signal } from '../../../extension/core/support/signal.js';
import { Traces } from '../../../extension/core/workspace/traces.js';
import { consoleObserver } from '../../../observer/src/index.js';
import { captureWire, PROCESS } from '../../support/console.js';
import { tempFolder, writeFiles } from '../../support/files.js';

const FLOW = `import { createFlow } from '@celom/prose';\ncreateFlow('pay').step('charge', (ctx) => ctx.deps.charge()).build();\n`;

/** The index without its thread. */
function consoleOf(root: string, directory: string, isWatched: boolean) {
  const service = new IndexService({ roots: [root], directory, isWatched });
  const index = {
    flows: service.whole().index.flows,
    links: [],
    changed: new Signal(),
    ready: async () => {},
    follow: async (frame) => service.answer({ frame }).frame,
  };
  const traces = new Traces(new ExecutionStore(), index, new WorkspacePaths([root]));
  return { traces, notify: (...changes) => service.answer({ changes }) };
}

/** Lines are objects, so that the record can tell two with the same text apart. */
class World {
  root = writeFiles(tempFolder(), { 'flow.js': FLOW });
  directory = tempFolder('user');
  clock = join(this.directory, 'clock');
  serial = 0;
  // The second file starts as a copy of the first, under the same name in another folder.
  files = ['a/pay.js', 'b/pay.js'].map((name) => ({
    path: join(this.root, name),
    saved: [0, 1, 2].flatMap((n) => [
      { text: `if (n === ${n})` },
      { text: `  throw new Error(${n ? "'declined'" : "'offline'"});`, n },
      { text: `void ${n};` },
    ]),
    unsaved: undefined,
  }));
  app;
  editor;
  failures = [];
  hasBeenClosed = false;

  constructor(
    readonly wire,
    readonly saysWhenItStarted: boolean,
  ) {
    for (const file of this.files) this.write(file);
    this.open();
  }

  /** Waits until the file system's clock, which is coarse, has passed the present. */
  tick() {
    const now = Date.now() + 1;
    do writeFileSync(this.clock, 'x');
    while (statSync(this.clock).mtimeMs <= now);
  }

  textOf = (lines) => lines.map(({ text }) => `${text}\n`).join('');

  write(file, isAtomic = false) {
    mkdirSync(dirname(file.path), { recursive: true });
    writeFileSync(isAtomic ? `${file.path}.tmp` : file.path, this.textOf(file.saved));
    if (isAtomic) renameSync(`${file.path}.tmp`, file.path);
  }

  open() {
    this.editor?.traces.dispose();
    this.editor = this.loaded(consoleOf(this.root, this.directory, true));
    for (const { path, unsaved } of this.files)
      if (unsaved) this.editor.notify({ file: path, text: this.textOf(unsaved) });
  }

  loaded(view, failures = this.failures) {
    for (const { process, lines } of failures)
      for (const line of lines) view.traces.store.add(process, checkEvent(JSON.parse(line)), line);
    return view;
  }

  async restart() {
    const startedAt = this.saysWhenItStarted ? { startedAt: Date.now() } : {};
    const modules = this.files.map((file) => ({
      file,
      lines: file.saved,
      run: compileFunction(this.textOf(file.saved), ['n'], { filename: file.path }),
    }));
    this.app = { process: { ...PROCESS, cwd: this.root, instance: `app${this.serial++}`, ...startedAt }, modules };
    // All that is known of such an app's start is its first execution.
    if (!this.saysWhenItStarted) await this.run(0, -1);
  }

  async run(which, n) {
    const { file, lines, run } = this.app.modules[which % this.app.modules.length];
    this.wire.lines = [];
    const flow = createFlow('pay').step('charge', () => run(n));
    await flow.build().execute({}, {}, { observer: consoleObserver(), throwOnError: false });
    const line = lines.find((each) => each.n === n);
    const { id } = JSON.parse(this.wire.lines[0]);
    this.failures.push({ id, file, line, process: this.app.process, lines: this.wire.lines });
    if (!this.editor) return;
    this.loaded(this.editor, this.failures.slice(-1));
    await this.editor.traces.locator.frames.keepSourcesOf([id]);
  }

  edit(file, change) {
    file.unsaved = change(file.unsaved ?? file.saved);
    this.editor?.notify({ file: file.path, text: this.textOf(file.unsaved) });
  }

  save(file, isAtomic) {
    file.saved = file.unsaved ?? file.saved;
    file.unsaved = undefined;
    this.write(file, isAtomic);
    this.editor?.notify({ file: file.path }, { file: file.path, text: null });
  }

  /** Statements are three lines long, or one of filler. These are the places between them. */
  gap(lines, at) {
    const gaps = [...lines.keys(), lines.length].filter((index) => lines[index]?.n === undefined);
    return gaps[at % gaps.length];
  }

  async act({ kind, which, at, flag }) {
    const file = this.files[which % this.files.length];
    if (kind === 'insert') {
      const added = Array.from({ length: 1 + (at % 3) }, () => ({ text: flag ? '' : `  String(${this.serial++});` }));
      this.edit(file, (lines) => lines.toSpliced(this.gap(lines, at), 0, ...added));
    } else if (kind === 'remove') {
      this.edit(file, (lines) => {
        const index = lines.findIndex(({ n }) => n === at % 3);
        return index < 0 ? lines : lines.toSpliced(index - 1, 2);
      });
    } else if (kind === 'save') this.save(file, flag);
    else if (kind === 'rename' || (kind === 'delete' && this.files.length > 1)) {
      this.save(file, false);
      const from = file.path;
      file.path = kind === 'rename' ? join(this.root, flag ? 'a' : 'b', `moved${this.serial++}.js`) : undefined;
      if (file.path) renameSync(from, file.path);
      else rmSync(from);
      this.files = this.files.filter(({ path }) => path);
      this.editor?.notify({ file: from }, { file: file.path ?? from });
    } else if (kind === 'restart') await this.restart();
    else if (kind === 'run') await this.run(which, at % 3);
    else if (kind === 'reload') this.open();
    else if (kind === 'close') {
      this.editor?.traces.dispose();
      this.editor = undefined;
      this.hasBeenClosed = true;
    }
  }

  async check({ traces }, seesUnsaved: boolean, tally) {
    for (const { id, file, line } of this.failures.filter((failure) => failure.line)) {
      const [{ location: frame, isCall }] = framesOf(failureOf(traces.store.execution(id)).error);
      const located = await traces.locator.locate({ frame, execution: id, isCall });
      const mark = await failureMark(traces, id);
      const now = ((seesUnsaved && file.unsaved) || file.saved).indexOf(line) + 1;
      const truth = file.path && now ? `${file.path}:${now}` : 'gone';
      const verdict = located.lost?.replace(/.*gone/, 'gone') ?? 'found';
      if (!this.hasBeenClosed) tally[verdict] = (tally[verdict] ?? 0) + 1;
      if (verdict === 'found') {
        assert.equal(`${located.location.file}:${located.location.line}`, truth);
        assert.equal(`${mark.location.file}:${mark.location.line}`, truth);
        continue;
      }
      assert.equal(mark.location.file, join(this.root, 'flow.js'));
      assert.ok(mark.text.includes(located.lost), mark.text);
      // What happened while no console was open may be past knowing.
      if (verdict === 'gone' && !this.hasBeenClosed) assert.equal(truth, 'gone');
    }
  }
}

const KINDS = 'insert insert insert remove save save save rename delete restart run run run reload close'.split(' ');
const action = fc.record({
  kind: fc.constantFrom(...KINDS),
  which: fc.nat(1),
  at: fc.nat(20),
  flag: fc.boolean(),
});

describe('a frame and a failure mark', () => {
  const wire = captureWire();

  for (const saysWhenItStarted of [true, false]) {
    it(`stay on the statement that threw, or say that they cannot, in an app that ${saysWhenItStarted ? 'says' : 'does not say'} when it started`, async () => {
      const tally = {};
      const property = fc.asyncProperty(fc.array(action, { minLength: 10, maxLength: 20 }), async (actions) => {
        const world = new World(wire, saysWhenItStarted);
        world.tick();
        await world.restart();
        for (const each of actions) {
          world.tick();
          await world.act(each);
        }
        if (!world.editor) world.open();
        await world.check(world.editor, true, tally);
        // As `show` sees it, in a process of its own.
        const other = world.loaded(consoleOf(world.root, world.directory, false));
        await world.check(other, false, tally);
        for (const { traces } of [world.editor, other]) traces.dispose();
      });
      await fc.assert(property, { seed: 11, numRuns: 30, endOnFailure: true });
      // Saying that nothing can be known would pass all the rest.
      const { found, gone, 'the line may have moved since': unknown = 0 } = tally;
      assert.ok(gone > 0 && found > 5 * unknown, JSON.stringify(tally));
    });
  }
});
