// Compiles a flow's file, and all of the workspace that it imports, from what is saved on disk.
import { existsSync, statSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import ts from 'typescript';
import { quietly } from '../../../../observer/src/shared/quietly.js';
import type { Probe } from '../../model/line-values.js';
import { foldersUp } from '../../support/folders.js';
import { readText } from '../index/files.js';
import type { Resolver } from '../index/resolver.js';
import { forReplay, renamingRequire } from './for-replay.js';
import { withProbes } from './probes.js';
import type { CompiledModule, CompileRequest, Program } from './program.js';
import { hasBody, lineOf } from './syntax.js';

const MOST_KEPT = 5000;
const ENDINGS = ['', '.ts', '.tsx', '.js', '.jsx', '.json', '/index.ts', '/index.js'];

type Output = Omit<CompiledModule, 'file' | 'files' | 'isModule'> & { specifiers: string[] };

const isFile = (path: string): boolean => quietly(() => statSync(path).isFile()) ?? false;

/** For a file that the index does not list, such as generated code that git ignores. */
function onDisk(specifier: string, importer: string): string | undefined {
  const path = resolve(dirname(importer), specifier);
  const file = [path.replace(/\.([cm]?)js$/, '.$1ts'), ...ENDINGS.map((ending) => path + ending)].find(isFile);
  return file && /\.(?:[cm]?[jt]sx?|json)$/.test(file) && !file.includes('node_modules') ? file : undefined;
}

function isRunAsModule(file: string): boolean {
  if (/\.[cm][jt]s$/.test(file)) return /\.m.s$/.test(file);
  const manifest = foldersUp(dirname(file))
    .map((folder) => join(folder, 'package.json'))
    .find(existsSync);
  return /"type"\s*:\s*"module"/.test((manifest && readText(manifest)) ?? '');
}

const awaitsAtTopLevel = (node: ts.Node): boolean =>
  ts.isAwaitExpression(node) ||
  (ts.isForOfStatement(node) && node.awaitModifier !== undefined) ||
  (!hasBody(node) && Boolean(node.forEachChild(awaitsAtTopLevel)));

function transpile(
  file: string,
  text: string,
  project: ts.CompilerOptions,
  { hasProbes, pauseAt }: CompileRequest,
): Output {
  const output: Output = { code: '', imports: [], specifiers: [], hasTopLevelAwait: false, probes: [] };
  if (file.endsWith('.json')) return { ...output, code: `module.exports = JSON.parse(${JSON.stringify(text)});` };
  const probes: Probe[] = [];
  const written: string[] = [];
  const read: ts.TransformerFactory<ts.SourceFile> = () => (source) => {
    output.hasTopLevelAwait = awaitsAtTopLevel(source);
    for (const { moduleSpecifier } of source.statements.filter(
      (each) => ts.isImportDeclaration(each) || ts.isExportDeclaration(each),
    ))
      if (moduleSpecifier && ts.isStringLiteral(moduleSpecifier)) written.push(moduleSpecifier.text);
    return source;
  };
  const {
    outputText,
    sourceMapText,
    diagnostics = [],
  } = ts.transpileModule(text, {
    // With the ending of an ES module, the compiler would write one whatever it is asked.
    fileName: file.replace(/\.[cm]([jt]s)$/, '.$1'),
    reportDiagnostics: true,
    transformers: {
      before: [
        read,
        ...(hasProbes ? [withProbes(probes)] : []),
        forReplay(pauseAt?.file === file ? pauseAt : undefined),
      ],
      after: [renamingRequire],
    },
    compilerOptions: {
      module: ts.ModuleKind.CommonJS,
      target: ts.ScriptTarget.ES2022,
      esModuleInterop: true,
      sourceMap: true,
      alwaysStrict: false,
      jsx: project.jsx === ts.JsxEmit.React ? project.jsx : ts.JsxEmit.ReactJSX,
      jsxImportSource: project.jsxImportSource,
      experimentalDecorators: project.experimentalDecorators,
      emitDecoratorMetadata: project.emitDecoratorMetadata,
      useDefineForClassFields:
        project.useDefineForClassFields ?? (project.target ?? ts.ScriptTarget.ES2022) >= ts.ScriptTarget.ES2022,
    },
  });
  const fault = diagnostics.find(({ file: source, category }) => source && category === ts.DiagnosticCategory.Error);
  if (fault?.file)
    return {
      ...output,
      problem: `line ${lineOf(fault.file, fault.start ?? 0)}: ${ts.flattenDiagnosticMessageText(fault.messageText, ' ')}`,
    };
  const code = outputText.replace(/\n\/\/# sourceMappingURL=.*$/, '').replace(/^#!/, '//');
  const specifiers = [
    ...new Set([...code.matchAll(/\b(?:__import|require)\((["'])([^"'\n]+)\1\)/g)].map((found) => found[2]!)),
  ];
  return {
    ...output,
    code,
    sourceMap: sourceMapText,
    probes,
    specifiers,
    imports: written.filter((each) => specifiers.includes(each)),
  };
}

export class Compiler {
  /** A save changes one file, and the rest need not be compiled again. */
  private readonly kept = new Map<string, { text: string; output: Output }>();

  compile(request: CompileRequest, resolver: Resolver): Program {
    const files = new Set(request.entries);
    const modules: CompiledModule[] = [];
    for (const file of files) {
      const { specifiers, ...output } = this.outputOf(file, resolver.optionsFor(dirname(file)), request);
      const own = specifiers.flatMap((specifier): [string, string][] => {
        const found = /^(?:node:|@celom\/prose$|prose-observer)/.test(specifier)
          ? undefined
          : resolver.resolve(specifier, file);
        const target = specifier.startsWith('.') ? (onDisk(specifier, file) ?? found) : found;
        return target ? [[specifier, target]] : [];
      });
      for (const [, target] of own) files.add(target);
      modules.push({ ...output, file, files: Object.fromEntries(own), isModule: isRunAsModule(file) });
    }
    return { entries: request.entries, modules };
  }

  private outputOf(file: string, options: ts.CompilerOptions, request: CompileRequest): Output {
    const text = readText(file);
    if (text === undefined)
      return {
        code: '',
        imports: [],
        specifiers: [],
        hasTopLevelAwait: false,
        probes: [],
        problem: 'it cannot be read',
      };
    const { experimentalDecorators, emitDecoratorMetadata, useDefineForClassFields, target, jsx } = options;
    const pauseAt = request.pauseAt?.file === file && request.pauseAt;
    const key = JSON.stringify([
      file,
      request.hasProbes,
      pauseAt,
      experimentalDecorators,
      emitDecoratorMetadata,
      useDefineForClassFields,
      target,
      jsx,
    ]);
    const kept = this.kept.get(key);
    if (kept?.text === text) return kept.output;
    if (this.kept.size >= MOST_KEPT) this.kept.clear();
    let output: Output;
    try {
      output = transpile(file, text, options, request);
    } catch (error) {
      output = { code: '', imports: [], specifiers: [], hasTopLevelAwait: false, probes: [], problem: String(error) };
    }
    this.kept.set(key, { text, output });
    return output;
  }
}
