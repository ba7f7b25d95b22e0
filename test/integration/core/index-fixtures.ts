// Flows as people write them. Each project's `main` exports `flows`, so that what is indexed can be checked against what is built.
const PROSE = `import { createFlow } from '@celom/prose';`;

export interface Fixture {
  files: Record<string, string>;
  /** Where each step's handler is, as `file name`. */
  handlers?: Record<string, string>;
}

export const FIXTURES: Record<string, Fixture> = {
  'every builder method': {
    files: {
      'main.ts': `${PROSE} const run = () => ({});
        export const flows = [createFlow('all').validate('v', run).withRetry({ maxAttempts: 2, delayMs: 1 }).step('s', run, { maxAttempts: 3, delayMs: 1 })
          .stepIf('i', () => true, run).transaction('t', run).event('orders', run).events('audit', [run, run]).event('x', run, 'named')
          .breakIf(() => false).parallel('p', 'deep', run, run).map(run).withRetry({ maxAttempts: 4, delayMs: 1 }).build()];`,
    },
    handlers: { s: 'main.ts run', named: 'main.ts run' },
  },
  'renamed and namespace imports, barrels and .js specifiers': {
    files: {
      'prose.ts': `export { createFlow as define } from '@celom/prose'; export * as lib from '@celom/prose';`,
      'steps/index.ts': `export * from './all.js'; export { default as ship } from './ship.js'; export * from './index.js';`,
      'steps/all.ts': `function inner() {} export { inner as charge }; export const refund = async () => ({});`,
      'steps/ship.ts': `export default function shipIt() {}`,
      'main.ts': `import * as prose from '@celom/prose'; import { define as make, lib } from './prose.js'; import * as steps from './steps/index.js'; import { ship as send } from './steps';
        export const flows = [prose.createFlow('a').step('charge', steps.charge).build(), make('b').step('ship', send).build(), lib.createFlow('c').step('refund', steps['refund']).build()];`,
    },
    handlers: { charge: 'steps/all.ts inner', ship: 'steps/ship.ts shipIt', refund: 'steps/all.ts refund' },
  },
  CommonJS: {
    files: {
      'a.cjs': `exports.one = function one() {}; module.exports.two = () => {};`,
      'b.cjs': `function three() {} module.exports = { three, four() {} };`,
      'c.cjs': `module.exports = function five() {};`,
      'flows.cjs': `const { createFlow: make } = require('@celom/prose'); const a = require('./a.cjs'); const { three, four } = require('./b.cjs');
        exports.flows = [make('a').step('1', a.one).step('2', a.two).step('3', three).step('4', four).build(), require('@celom/prose').createFlow('b').step('5', require('./c.cjs')).build()];`,
      'main.ts': `import all from './flows.cjs'; export const flows = all.flows;`,
    },
    handlers: { 1: 'a.cjs one', 2: 'a.cjs two', 3: 'b.cjs three', 4: 'b.cjs four', 5: 'c.cjs five' },
  },
  'paths aliases': {
    files: {
      'base.json': `{ "compilerOptions": { "paths": { "@/*": ["./src/*"] } } }`,
      'tsconfig.json': `// with a comment\n{ "extends": "./base.json", }`,
      'src/steps/pay.ts': `export function pay() {}`,
      'main.ts': `${PROSE} import { pay } from '@/steps/pay'; export const flows = [createFlow('a').step('pay', pay).build()];`,
    },
    handlers: { pay: 'src/steps/pay.ts pay' },
  },
  'names in constants and enums': {
    files: {
      'names.ts': `export enum Step { Pay = 'pay' } export const NAMES = Object.freeze({ flow: { order: 'order' } } as const); export const V = 2; export const RETRY = { maxAttempts: 5, delayMs: 1 };`,
      'main.ts': `${PROSE} import { Step, NAMES, V, RETRY } from './names.js'; const { order } = NAMES.flow; const run = () => {};
        export const flows = [createFlow(\`\${order}-v\${V}\`).step(Step.Pay, run, { ...RETRY }).step('re' + Step.Pay, run).event(order satisfies string, run).build()];`,
    },
  },
  'a chain split over variables, and shared by two flows': {
    files: {
      'base.ts': `${PROSE} export const base = createFlow('shared').step('auth', () => {});`,
      'main.ts': `import { base } from './base.js'; const withA = base.step('a', () => {});
        let b = base; b = b.step('b', () => {}); const off = false; if (off) b = b.step('never', () => {}); b = b.breakIf(() => false);
        export const flows = [withA.build(), b.build()];`,
    },
  },
  'pipes with curried factories': {
    files: {
      'pipes.ts': `export const withAuth = (role: string, audit = false) => (builder) => { const next = builder.step(\`is-\${role}\`, function check() {}); if (!audit) return next; return next.pipe(logged); };
        export function logged(builder) { return builder.event('log', () => {}, 'log'); }`,
      'main.ts': `${PROSE} import { withAuth, logged } from './pipes.js';
        export const flows = [createFlow('a').pipe(withAuth('admin', true)).withRetry({ maxAttempts: 2, delayMs: 1 }).breakIf(() => false).build(), logged(createFlow('b').pipe(withAuth('user'))).build()];`,
    },
    handlers: { 'is-admin': 'pipes.ts check' },
  },
  'wrapped and method handlers': {
    files: {
      'service.ts': `class Base { inherited() {} } export class Service extends Base { charge() {} arrow = () => {}; static make() {} } export const service = new Service();
        export const timed = (name, handler) => async (ctx) => handler(ctx); export const curried = (n) => function made() {}; export function plain() {}`,
      'main.ts': `${PROSE} import { promisify } from 'node:util'; import { Service, service, timed, curried, plain } from './service.js';
        class Orders { constructor(private readonly payments: Service) {} own() {} flow() { return createFlow('class').step('own', this.own.bind(this)).step('injected', this.payments.charge).build(); } }
        export const flows = [createFlow('a').step('bound', service.charge.bind(service)).step('arrow', service.arrow).step('static', Service.make).step('inherited', service.inherited)
          .step('wrapped', timed('x', timed('y', plain))).step('library', promisify(plain)).step('curried', curried(1)).build(), new Orders(service).flow()];`,
    },
    handlers: {
      bound: 'service.ts charge',
      arrow: 'service.ts arrow',
      static: 'service.ts make',
      inherited: 'service.ts inherited',
      wrapped: 'service.ts plain',
      library: 'service.ts plain',
      curried: 'service.ts made',
      own: 'main.ts own',
      injected: 'service.ts charge',
    },
  },
  'flows made in factories': {
    files: {
      'factory.ts': `${PROSE} export function crud({ entity, verb = 'create' }, handler) { return createFlow(\`\${verb}-\${entity}\`).step(verb, handler).build(); }
        export const fixed = (deps) => createFlow('fixed').step('x', () => deps).build(); export const finish = (builder) => builder.step('end', () => {}).build();`,
      'barrel.ts': `export { crud as resource } from './factory.js';`,
      'more.ts': `import { resource } from './barrel.js'; function remove() {} export const deleter = (entity) => resource({ entity, verb: 'delete' }, remove);`,
      'main.ts': `${PROSE} import { crud, fixed, finish } from './factory.js'; import { deleter } from './more.js';
        export const flows = [crud({ entity: 'user' }, function add() {}), deleter('order'), fixed(1), finish(createFlow('finished'))];`,
    },
    handlers: { create: 'main.ts add', delete: 'more.ts remove' },
  },
};
