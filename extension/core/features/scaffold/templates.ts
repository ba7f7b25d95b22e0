// The files of Prose's recommended layout. Names have been checked by `nameProblem`, so none can break out of the code.
import { posix } from 'node:path';
import type { ChainEnd, TypeImport, WrittenType } from '../../source/index/definitions.js';
import { getOrAdd } from '../../support/maps.js';
import type { Style } from './style.js';

const RESERVED = new Set(
  `arguments await break case catch class const continue debugger default delete do else enum eval export extends false finally for function if implements import in
  instanceof interface let new null package private protected public return static super switch this throw true try typeof var void while with yield
  assert context createFlow expect it require test`.split(/\s+/),
);

export function nameProblem(name: string): string | undefined {
  return /^[a-z][a-z\d]*([ _.-][a-z\d]+)*$/i.test(name) && name.length <= 80
    ? undefined
    : 'Use up to 80 letters and digits, starting with a letter, with - _ . or a space between words.';
}

const words = (name: string): string[] =>
  name
    .replace(/([a-z\d])([A-Z])/g, '$1 $2')
    .toLowerCase()
    .split(/[ _.-]/);
const pascalCase = (name: string): string =>
  words(name)
    .map((word) => word[0]!.toUpperCase() + word.slice(1))
    .join('');

export const fileName = (name: string): string => words(name).join('-');

export function identifier(name: string, suffix: string): string {
  const camel = pascalCase(name).replace(/^./, (first) => first.toLowerCase());
  return RESERVED.has(camel) ? camel + suffix : camel;
}

/** Templates are written with single quotes and semicolons, and hold neither in any other role. */
export function styled(text: string, { hasDoubleQuotes, hasSemicolons, newline }: Style): string {
  const quoted = hasDoubleQuotes ? text.replaceAll("'", '"') : text;
  return (hasSemicolons ? quoted : quoted.replace(/;$/gm, '')).replaceAll('\n', newline);
}

export function importLine(names: string, from: string, style: Style): string {
  const specifier = from.startsWith('.') ? from + style.importSuffix : from;
  return style.usesRequire ? `const ${names} = require('${specifier}');\n` : `import ${names} from '${specifier}';\n`;
}

const exported = (declaration: string, name: string, style: Style): string =>
  style.usesRequire ? `${declaration}\n\nmodule.exports = { ${name} };\n` : `export ${declaration}\n`;

/** `flowModule` is how a file in `steps/` imports the flow's own file. */
function typeImportLines(imports: TypeImport[], flowModule: string): string {
  const byModule = new Map<string, Set<string>>();
  const wholeModules = new Set<string>();
  for (const { name, exported, from } of imports) {
    const module = from === undefined ? flowModule : from.startsWith('.') ? posix.join('..', from) : from;
    if (exported === '*') wholeModules.add(`import type * as ${name} from '${module}';\n`);
    else getOrAdd(byModule, module, () => new Set()).add(exported === name ? name : `${exported} as ${name}`);
  }
  const named = [...byModule].map(
    ([module, names]) => `import type { ${[...names].sort().join(', ')} } from '${module}';\n`,
  );
  return [...named, ...wholeModules].join('');
}

const fromProse = (name: string): TypeImport => ({ name, exported: name, from: '@celom/prose' });

/** What Prose asks of any flow's dependencies. */
const LEAST_DEPS: WrittenType = {
  text: '{ db?: DatabaseClient; eventPublisher?: FlowEventPublisher }',
  imports: ['DatabaseClient', 'FlowEventPublisher'].map(fromProse),
};

export function stepFile(name: string, types: ChainEnd['types'], flowModule: string, style: Style): string {
  const handler = identifier(name, 'Step');
  const body = `{\n  return { ${handler}At: ctx.meta.startedAt };\n}`;
  if (!style.isTypeScript) return exported(`async function ${handler}(ctx) ${body}`, handler, style);
  const { input = { text: 'unknown', imports: [] }, deps = LEAST_DEPS } = types;
  const head = typeImportLines([fromProse('FlowContext'), ...deps.imports, ...input.imports], flowModule);
  return `${head}
/** What this step needs from earlier ones. Prose takes a type here, and not an interface. */
type StepState = Record<string, unknown>;

type StepContext = FlowContext<${input.text}, ${deps.text}, StepState>;

export async function ${handler}(ctx: StepContext): Promise<{ ${handler}At: Date }> ${body}
`;
}

export const assertsWithNode = ({ runner }: Style): boolean => runner === 'mocha' || runner === 'node:test';

export function runnerImports(style: Style): string {
  const { runner } = style;
  // Under Jest's native modules, and under TypeScript without its types, the globals have to be imported.
  const names = {
    vitest: '{ expect, it }',
    jest: style.usesRequire ? '' : '{ expect, it }',
    mocha: '',
    'node:test': '{ it }',
  }[runner];
  const isUnchecked = assertsWithNode(style) && style.lacksNodeTypes;
  return (
    (isUnchecked
      ? '// @ts-nocheck: remove this line once tsconfig.json has the types of Node, from @types/node.\n'
      : '') +
    (assertsWithNode(style) ? importLine('assert', 'node:assert/strict', style) : '') +
    (names && importLine(names, runner === 'jest' ? '@jest/globals' : runner, style))
  );
}

function testFile(
  subject: string,
  from: string,
  title: string,
  setUp: string,
  [actual, expected]: [string, string],
  style: Style,
): string {
  const check = assertsWithNode(style)
    ? `assert.deepEqual(${actual}, ${expected});`
    : `expect(${actual}).toEqual(${expected});`;
  return `${runnerImports(style)}${importLine(`{ ${subject} }`, from, style)}\nit('${title}', async () => {\n${setUp}\n  ${check}\n});\n`;
}

export function stepTest(name: string, file: string, style: Style): string {
  const handler = identifier(name, 'Step');
  const cast = style.isTypeScript ? ` as unknown as Parameters<typeof ${handler}>[0]` : '';
  const setUp = `  const startedAt = new Date(0);\n  const context = { input: {}, state: {}, deps: {}, meta: { startedAt } }${cast};`;
  return testFile(
    handler,
    `./${file}`,
    `${name} adds to the state`,
    setUp,
    [`await ${handler}(context)`, `{ ${handler}At: startedAt }`],
    style,
  );
}

/** By their paths within the flow's folder. */
export function flowFiles(name: string, step: string, style: Style): Record<string, string> {
  const handler = identifier(step, 'Step');
  const flow = identifier(name, 'Flow') === handler ? `${handler}Flow` : identifier(name, 'Flow');
  const [input, deps] = [`${pascalCase(name)}Input`, `${pascalCase(name)}Deps`];
  const { isTypeScript, extension, importSuffix } = style;
  const ownType = (text: string): WrittenType => ({
    text,
    imports: [{ name: text, exported: text, from: `./types${importSuffix}` }],
  });
  const imports = [
    importLine('{ createFlow }', '@celom/prose', style),
    importLine(`{ ${handler} }`, `./steps/${fileName(step)}`, style),
    isTypeScript ? importLine(`type { ${deps}, ${input} }`, './types', style) : '',
  ];
  const chain = `const ${flow} = createFlow${isTypeScript ? `<${input}, ${deps}>` : ''}('${name}')\n  .step('${step}', ${handler})\n  .build();`;
  const types = `import type { DatabaseClient, FlowEventPublisher } from '@celom/prose';

export type ${input} = {
  id: string;
};

/** Prose requires db or eventPublisher among these, even if only as optional. */
export type ${deps} = {
  db?: DatabaseClient;
  eventPublisher?: FlowEventPublisher;
};
`;
  return {
    [`flow${extension}`]: `${imports.join('')}\n${exported(chain, flow, style)}`,
    ...(isTypeScript && { [`types${extension}`]: types }),
    [`steps/${fileName(step)}${extension}`]: stepFile(
      step,
      { input: ownType(input), deps: ownType(deps) },
      `../flow${importSuffix}`,
      style,
    ),
    [`flow.test${extension}`]: testFile(
      flow,
      './flow',
      `${name} runs to its end`,
      `  const finalState = await ${flow}.execute({ id: '1' }, {});`,
      [`'${handler}At' in finalState`, 'true'],
      style,
    ),
  };
}
