import { createHash } from 'node:crypto';
import { basename, dirname } from 'node:path';
import ts from 'typescript';
import { chainEnd } from './chain-end.js';
import { dataFlowOf } from './data-flow.js';
import type { FlowDefinition, Problem } from './definitions.js';
import { Evaluator } from './evaluator/evaluator.js';
import { textOf, type BuilderValue, type ChainStep, type Frames } from './evaluator/values.js';
import { exportNameOf, handlerSource, nameNodeOf } from './handler.js';
import { digestOf, helpersOf } from './helpers.js';
import { MAY_HOLD_OTHERS, otherChainsIn } from './other-runtimes.js';
import { fileOf, hasModifier, locationOf, nameText, sourceOf, unwrap, walk, type Project } from './project.js';

export interface FoundFlow extends Omit<FlowDefinition, 'changedAt'> {
  /** Changes when the chain, a handler or a helper does, and not when they only move. */
  fingerprint: string;
  sourceFiles: string[];
}

/** The flows of one file, and what they were worked out from. */
export interface Findings {
  flows: FoundFlow[];
  /** Files that were read. */
  files: Set<string>;
  /** Names of factories whose callers were looked for in every file. */
  searched: Set<string>;
}

const MOST_FACTORY_LEVELS = 3;
const STARTS_CHAIN = /createFlow|new\s+(\w+\.)?FlowBuilder|FlowBuilder\s+as\s/;
const CHAIN_METHOD = /\.\s*(step|stepIf|validate|transaction|events?|breakIf|parallel|withRetry|pipe)\b|FlowBuilder/;

/** A quick test that spares parsing most files. */
export const mayHoldFlows = (text: string): boolean =>
  STARTS_CHAIN.test(text) || /\.\s*build\s*\(\s*\)/.test(text) || MAY_HOLD_OTHERS.test(text);

function duplicateNames(steps: ChainStep[]): Problem[] {
  const certain = steps.filter((step) => step.name !== undefined && !step.isOptional);
  return certain
    .filter((step, index) => certain.findIndex((other) => other.name === step.name) < index)
    .map(({ name, kind, call, site, group }) => ({
      // A piped step is at fault in this chain, and not in the helper that other flows share.
      location: group?.site ?? site,
      length: group ? 'pipe'.length : (unwrap(call.expression) as ts.PropertyAccessExpression).name.getWidth(),
      severity: 'error',
      message: `This flow already has a step named '${name}', so build() will throw. ${kind === 'event' ? 'Name this one in its third argument.' : 'Rename one of them.'}`,
    }));
}

function define(builder: BuilderValue, build: ts.Node | undefined, evaluator: Evaluator): FoundFlow {
  const name = textOf(builder.name?.value());
  const functions = [...builder.steps.flatMap((step) => step.readers), builder.map?.value()].flatMap((known) =>
    known?.kind === 'function' ? [(known.wraps ?? known).node] : [],
  );
  const sources = [...builder.steps.flatMap((step) => [...step.call.arguments]), ...functions];
  const helpers = helpersOf(sources, evaluator);
  const shape = builder.steps.map((step) => [step.label, step.kind, step.retry?.source]);
  return {
    name,
    label: name ?? (builder.name ? sourceOf(builder.name.node, 40) : 'createFlow'),
    location: locationOf(builder.origin),
    buildSite: build && locationOf(build),
    exportName: build && exportNameOf(build.parent.parent),
    end: build && chainEnd(build, builder.origin),
    steps: builder.steps.map((step) => {
      const { call: _call, readers: _readers, writers: _writers, ...definition } = step;
      return { ...definition, ...dataFlowOf(step, evaluator) };
    }),
    map: builder.map && handlerSource(builder.map),
    problems: [...duplicateNames(builder.steps), ...builder.idleRetries],
    fingerprint: createHash('sha1')
      .update(JSON.stringify([name, shape, [...sources, ...helpers].map(digestOf)]))
      .digest('base64'),
    sourceFiles: [...new Set([builder.origin, ...sources, ...helpers].map(fileOf))],
  };
}

/** Finds the flows that are built in one file. */
export class FlowFinder {
  private readonly findings: Findings;

  constructor(
    private readonly project: Project,
    private readonly file: string,
  ) {
    this.findings = { flows: [], files: new Set([file]), searched: new Set() };
  }

  find(): Findings {
    const { flows } = this.findings;
    const tree = this.project.tree(this.file);
    const chainEnds: ts.CallExpression[] = [];
    walk(tree, (node) => {
      if (!ts.isCallExpression(node)) return;
      const target = unwrap(node.expression);
      if (ts.isPropertyAccessExpression(target) && target.name.text === 'build' && !node.arguments.length)
        for (const flow of this.built(target, [])) flows.push(flow);
      else if (!ts.isPropertyAccessExpression(node.parent) || !ts.isCallExpression(node.parent.parent))
        chainEnds.push(node);
    });
    // A chain that is still being typed has no `build()`. The indexer drops those that some built flow continues.
    for (const end of STARTS_CHAIN.test(tree.text) ? chainEnds : []) {
      let start: ts.CallExpression | ts.NewExpression = end;
      while (ts.isPropertyAccessExpression(start.expression) && ts.isCallOrNewExpression(start.expression.expression))
        start = start.expression.expression;
      this.evaluating((evaluator) => {
        const builder =
          evaluator.evaluate(start.expression, undefined).kind === 'createFlow' && evaluator.evaluate(end, undefined);
        if (builder && builder.kind === 'builder') flows.push(define(builder, undefined, evaluator));
      });
    }
    if (MAY_HOLD_OTHERS.test(tree.text)) {
      this.evaluating((evaluator) => {
        for (const chain of otherChainsIn(tree, evaluator))
          flows.push({ ...define(chain, undefined, evaluator), buildSite: locationOf(chain.origin) });
      });
    }
    return this.findings;
  }

  private evaluating<T>(work: (evaluator: Evaluator) => T): T {
    const evaluator = new Evaluator(this.project);
    const result = work(evaluator);
    for (const file of evaluator.files) this.findings.files.add(file);
    return result;
  }

  /** The flows that one `build()` call makes. In a factory there is one for each call of the factory. */
  private built(
    build: ts.PropertyAccessExpression,
    callers: [factory: ts.Node, call: ts.CallExpression][],
  ): FoundFlow[] {
    const { flow, factory } = this.evaluating((evaluator) => {
      const frames = callers.reduceRight<Frames | undefined>(
        (outer, [callee, call]) => ({ callee, args: evaluator.argumentsOf(call.arguments, outer), outer }),
        undefined,
      );
      const builder = evaluator.evaluate(build.expression, frames);
      if (builder.kind === 'builder') builder.name?.value();
      // Read before `define`, which looks into handlers and so meets their parameters too.
      const { needsCallerOf } = evaluator;
      return {
        factory: needsCallerOf,
        flow: builder.kind === 'builder' ? define(builder, build.name, evaluator) : undefined,
      };
    });
    const mayBeProse = flow ?? CHAIN_METHOD.test(factory?.getText() ?? '');
    const calls = factory && mayBeProse && callers.length < MOST_FACTORY_LEVELS ? this.callsOf(factory) : [];
    const made = calls.flatMap((call) => this.built(build, [...callers, [factory!, call]]));
    if (!made.length) return flow ? [flow] : [];
    return [...new Map(made.map((instance) => [instance.fingerprint, instance])).values()];
  }

  private callsOf(factory: ts.SignatureDeclaration): ts.CallExpression[] {
    const file = fileOf(factory);
    const stem = basename(file).replace(/\.\w+$/, '');
    const isDefault =
      hasModifier(factory, ts.SyntaxKind.DefaultKeyword) ||
      /export default|module\.exports\s*=/.test(factory.getSourceFile().text);
    // A default export is imported under any name, but always by its file's.
    const names = new Set(
      [nameText(nameNodeOf(factory)), isDefault && (stem === 'index' ? basename(dirname(file)) : stem)].filter(
        (name) => typeof name === 'string',
      ),
    );
    const searched = new Set<string>();
    const calls: ts.CallExpression[] = [];
    for (const name of names) {
      this.findings.searched.add(name);
      for (const candidate of this.project.listing.sources) {
        if (searched.has(candidate) || !this.project.text(candidate).includes(name)) continue;
        searched.add(candidate);
        this.findings.files.add(candidate);
        this.evaluating((evaluator) =>
          walk(this.project.tree(candidate), (node) => {
            if (
              ts.isExportSpecifier(node) &&
              (node.propertyName?.text === name || (isDefault && node.propertyName?.text === 'default'))
            )
              names.add(node.name.text);
            if (!ts.isCallExpression(node)) return;
            const isInChain =
              ts.isPropertyAccessExpression(node.expression) && ts.isCallExpression(node.expression.expression);
            if (isInChain) return;
            const callee = evaluator.evaluate(node.expression, undefined);
            if (callee.kind === 'function' && callee.node === factory) calls.push(node);
          }),
        );
      }
    }
    return calls;
  }
}
