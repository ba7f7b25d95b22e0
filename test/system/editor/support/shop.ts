import { readdirSync, readFileSync, rmSync } from 'node:fs';
import { basename, join } from 'node:path';
import { copyOfShop, writeFiles } from '../../../support/files.js';
import { start } from '../../../support/processes.js';
import { afterThisTest } from '../../../support/root-hooks.js';
import type { Panel } from './panel.js';
import type { Workbench } from './workbench.js';

const MAIN = ['node', '--import', 'tsx', 'src/main.ts'];

/** Every file and folder, parents first. Links, such as `node_modules`, are left out. A folder has no text. */
function readTree(root: string, folder = '', tree = new Map<string, string | undefined>()) {
  for (const entry of readdirSync(join(root, folder), { withFileTypes: true })) {
    const path = join(folder, entry.name);
    if (entry.isFile()) tree.set(path, readFileSync(join(root, path), 'utf8'));
    if (entry.isDirectory()) readTree(root, path, tree.set(path, undefined));
  }
  return tree;
}

/** The copy of the example that a window has open. Its first orders end with `order-1042`, which fails. */
export class Shop {
  folder: string;
  private original: ReturnType<typeof readTree>;

  constructor(
    private readonly editor: Workbench,
    private readonly panel: Panel,
  ) {}

  create(extraFiles: Record<string, string>) {
    this.folder = writeFiles(copyOfShop(), extraFiles);
    this.original = readTree(this.folder);
  }

  /** Touches only what has changed, so that the editor has little to read again. */
  restoreFiles() {
    const current = readTree(this.folder);
    for (const path of current.keys()) {
      if (!this.original.has(path)) rmSync(join(this.folder, path), { recursive: true, force: true });
    }
    for (const [path, text] of this.original) {
      if (text !== undefined && text !== current.get(path)) this.write(path, text);
    }
  }

  read(path: string) {
    return readFileSync(join(this.folder, path), 'utf8');
  }

  write(path: string, text: string) {
    writeFiles(this.folder, { [path]: text });
  }

  replace(path: string, text: string, replacement: string) {
    if (!this.read(path).includes(text)) throw new Error(`${path} does not hold ${text}`);
    this.write(path, this.read(path).replace(text, replacement));
  }

  /** Where some text is, as the arguments of `cursorAt`. */
  placeOf(path: string, text: string) {
    const lines = this.read(path).split('\n');
    const line = lines.findIndex((candidate) => candidate.includes(text));
    return [basename(path), `Ln ${line + 1}, Col ${lines[line].indexOf(text) + 1}`] as const;
  }

  /** Starts a process outside the editor, where the editor can find it. It is stopped after the test. */
  spawn(command: string[]) {
    const app = start(command, this.folder, this.editor.env);
    afterThisTest(() => app.stop());
    return app;
  }

  /** Runs the first orders outside the editor, and waits for the app to end. */
  async runOnce() {
    await this.spawn([...MAIN, '--once']).ended;
    await this.hasFailed();
  }

  /** Starts the app outside the editor. After the first orders it takes another every four seconds. */
  async keepRunning() {
    const app = this.spawn(MAIN);
    await app.printed(/order-1042 failed/, 30_000);
    await this.hasFailed();
    return app;
  }

  /** Runs a script from the editor, which opens the console. Only this records branches and logs, and allows reruns. */
  async runWithConsole(script: 'once' | 'start' | 'dev') {
    await this.editor.command('Prose: Run with Console');
    await this.editor.pick(`npm run ${script}`);
    await this.hasFailed();
    await this.editor.command('View: Toggle Panel Visibility');
  }

  /** Opens `order-1042` from the sidebar. It opens on `chargePayment`. */
  async openFailure() {
    await this.editor.expand(/^process-order/);
    await this.editor.item(/^order-1042, failed/).click();
    await this.panel.inspector.getByText('GatewayError: card declined').waitFor();
  }

  /** Opens `order-1042` from the search box of a console that is showing, and selects the step that is at fault. */
  async findFailure() {
    const query = 'id:order-1042 status:failed -is:rerun';
    await this.panel.search(query);
    const results = this.panel.root.getByRole('listbox', { name: `Results of ${query}` });
    await results.getByRole('option', { name: /order-1042/ }).click();
    await this.panel.selectStep('applyCoupon');
  }

  /** `order-1042` is the flow's first failure, since a rejected input does not count as one. */
  private async hasFailed() {
    await this.editor.item(/^process-order.*% failed/).waitFor({ timeout: 40_000 });
  }
}
