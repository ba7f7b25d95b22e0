import * as vscode from 'vscode';
import { StandingSearch } from '../../core/features/search/standing-search.js';
import { briefOf, type Summary } from '../../core/model/summary.js';
import { buildTrace } from '../../core/present/trace.js';
import { aboutOf } from '../../core/present/execution-list.js';
import { batched } from '../../core/support/batched.js';
import type { Flow } from '../../core/workspace/flow-directory.js';
import type { Traces } from '../../core/workspace/traces.js';
import type { LazyTree } from '../shell.js';
import { oneLine } from '../text.js';
import { executionNode, flowNode, moreNode, stepNode, writtenStepNode, type FlowNode } from './nodes.js';

const PAGE = 20;
const MOST_STEPS = 500;
const REFRESH_MS = 300;

/** Flows, their executions and their steps. Ids are stable and only changed flows are redrawn, so selection and expansion last. */
export class FlowTree implements vscode.TreeDataProvider<FlowNode>, vscode.Disposable {
  private filter: StandingSearch | undefined;
  private readonly refreshSoon = batched(() => this.refresh(), REFRESH_MS);
  private readonly pages = new Map<string, number>();
  private readonly expanded = new Set<string>();
  private selected: string | undefined;
  private viewed: string | undefined;
  private roots: { node: FlowNode; signature: string }[] = [];
  private readonly owned: vscode.Disposable[];

  constructor(
    private readonly traces: Traces,
    private readonly tree: LazyTree<FlowNode>,
  ) {
    const { refreshSoon } = this;
    const { view } = tree;
    this.owned = [
      refreshSoon,
      traces.changed.on(refreshSoon),
      view.onDidChangeVisibility(refreshSoon),
      // The editor also reports an empty selection while it redraws.
      view.onDidChangeSelection(({ selection: [node] }) => (this.selected = node ? executionOf(node) : this.selected)),
      view.onDidExpandElement(({ element }) => this.expanded.add(executionOf(element) ?? '')),
      view.onDidCollapseElement(({ element }) => this.expanded.delete(executionOf(element) ?? '')),
    ];
  }

  getTreeItem(node: FlowNode): FlowNode {
    return node;
  }

  async getChildren(parent?: FlowNode): Promise<FlowNode[]> {
    if (!parent) {
      // Otherwise the welcome view flashes before the flows that are written appear.
      await this.traces.index.ready();
      this.roots = this.currentRoots();
      return this.roots.map(({ node }) => node);
    }
    const execution = executionOf(parent);
    if (execution === undefined) return this.executionsOf(parent.flowKey);
    const trace = buildTrace(this.traces, execution);
    const steps = trace?.rows.filter((row) => row.depth === 1) ?? [];
    const rest = {
      ...moreNode(parent.flowKey, 0),
      id: `${parent.id} more`,
      label: 'Show all in the console',
      description: `${steps.length} steps`,
      command: parent.command,
    };
    return [
      ...steps.slice(0, MOST_STEPS).map((row) => stepNode(parent.flowKey, row)),
      ...(steps.length > MOST_STEPS ? [rest] : []),
    ];
  }

  noteViewed(execution: string | undefined): void {
    this.viewed = execution;
    this.refreshSoon();
  }

  showMore(flowKey: string): void {
    this.pages.set(flowKey, (this.pages.get(flowKey) ?? 1) + 1);
    this.refresh();
  }

  get query(): string {
    return this.filter?.query ?? '';
  }

  /** An empty query shows all. Throws a `QueryError`. */
  async setFilter(query: string): Promise<void> {
    const filter = query ? new StandingSearch(this.traces, query, this.refreshSoon) : undefined;
    this.filter?.dispose();
    this.filter = filter;
    this.tree.view.description = oneLine(query);
    void vscode.commands.executeCommand('setContext', 'prose.isFiltered', Boolean(filter));
    this.tree.refresh();
    if (filter) await vscode.window.withProgress({ location: { viewId: 'prose.flows' } }, () => filter.ready);
  }

  dispose(): void {
    this.filter?.dispose();
    for (const owned of this.owned) owned.dispose();
  }

  private matching({ executions }: Flow): readonly Summary[] {
    const { filter } = this;
    return filter ? executions.filter((summary) => filter.matches(summary)) : executions;
  }

  private executionsOf(flowKey: string): FlowNode[] {
    const flow = this.traces.directory.get(flowKey);
    if (!flow) return [];
    if (!flow.executions.length)
      return flow.definition?.steps.map((step, index) => writtenStepNode(flowKey, step, index)) ?? [];
    const { shown, hidden } = this.page(flow);
    return [
      ...shown.map((summary) =>
        executionNode(flowKey, briefOf(summary), this.traces.store.pinned.has(summary.id), () =>
          aboutOf(this.traces, summary.id),
        ),
      ),
      ...(hidden ? [moreNode(flowKey, hidden)] : []),
    ];
  }

  /** Executions that are unfolded, pinned, selected or open in the panel stay listed, however many newer ones arrive. */
  private page(flow: Flow): { shown: Summary[]; hidden: number } {
    const all = this.matching(flow);
    const first = Math.max(0, all.length - PAGE * (this.pages.get(flow.key) ?? 1));
    const inUse = new Set([...this.expanded, ...this.traces.store.pinned, this.selected, this.viewed]);
    const older = [...inUse]
      .flatMap((id) => this.traces.store.summary(id ?? '') ?? [])
      .filter((summary) => summary.flow === flow.name && first > 0 && all.lastIndexOf(summary, first - 1) >= 0);
    return {
      shown: [...older.sort((a, b) => a.ranAt - b.ranAt), ...all.slice(first)].reverse(),
      hidden: first - older.length,
    };
  }

  private currentRoots(): FlowTree['roots'] {
    const { directory } = this.traces;
    return directory
      .all()
      .filter((flow) => !this.filter || flow.executions.some((summary) => this.filter?.matches(summary)))
      .map((flow) => {
        const node = flowNode(directory.brief(flow));
        const { shown, hidden } = this.page(flow);
        const children = shown.map(({ id, status, callerId, stepData, heeded, test }) => [
          id,
          heeded,
          test?.passed,
          status,
          callerId,
          this.traces.store.pinned.has(id),
          this.expanded.has(id) && stepData,
        ]);
        return {
          node,
          signature: JSON.stringify([node.tooltip, node.description, hidden, children, flow.definition?.changedAt]),
        };
      });
  }

  private refresh(): void {
    if (!this.tree.view.visible) return;
    const roots = this.currentRoots();
    if (roots.length !== this.roots.length || roots.some(({ node }, index) => node.id !== this.roots[index]!.node.id))
      return this.tree.refresh();
    const changed = this.roots.filter((root, index) => {
      const { node, signature } = roots[index]!;
      if (signature === root.signature) return false;
      // The editor knows a row by its object, so that object is updated.
      Object.assign(root.node, node);
      root.signature = signature;
      return true;
    });
    if (changed.length) this.tree.refresh(changed.map(({ node }) => node));
  }
}

const executionOf = ({ route }: FlowNode): string | undefined =>
  route?.view === 'timeline' ? route.execution : undefined;
