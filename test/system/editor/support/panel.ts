import { checkView } from '../../../support/browser.js';
import type { Workbench } from './workbench.js';

/** The Prose panel that is showing in a window: the console, a trace file, or a trace from Jaeger. */
export class Panel {
  constructor(private readonly editor: Workbench) {}

  get root() {
    return this.editor.webview.locator('#root');
  }

  get inspector() {
    return this.region('Inspector');
  }

  get searchBox() {
    return this.root.getByRole('combobox', { name: 'Search executions' });
  }

  region(name: string) {
    return this.root.getByRole('region', { name });
  }

  button(name: string | RegExp) {
    return this.root.getByRole('button', { name, exact: true });
  }

  /** A row of a list, or a step of the graph. */
  option(name: string | RegExp) {
    return this.root.getByRole('option', { name });
  }

  text(text: string | RegExp) {
    return this.root.getByText(text);
  }

  /** A row of the timeline. */
  step(name: string) {
    return this.root.getByRole('tree', { name: 'Steps' }).getByRole('treeitem', { name: new RegExp(`\\b${name}\\b`) });
  }

  /** Selects a row of the timeline, and waits for the inspector to show it. */
  async selectStep(name: string) {
    await this.step(name).click();
    await this.inspector.getByRole('heading', { name }).waitFor();
  }

  /** Selects a step of the graph, and waits for its data flow. */
  async selectNode(name: string) {
    await this.option(new RegExp(name)).click();
    await this.region('Data flow').getByRole('heading', { name }).waitFor();
  }

  async openTab(name: string) {
    await this.root.getByRole('tab', { name, exact: true }).click();
    await this.root.getByRole('tab', { name, exact: true, selected: true }).waitFor();
  }

  async chooseFromMenu(menu: string, item: string) {
    await this.button(menu).click();
    await this.root.getByRole('menuitem', { name: item }).click();
  }

  async search(query: string) {
    await this.searchBox.fill(query);
    await this.searchBox.press('Enter');
  }

  /** Takes a screenshot, and asserts that the panel fits and is accessible. Wait for the view's content first. */
  async check(name: string) {
    const root = await this.root.elementHandle();
    await checkView(this.editor.page, name, await root.ownerFrame());
  }
}
