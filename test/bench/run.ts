// `npm run bench`, or `npm run bench -- cpu index` for some of them.
import { cpus } from 'node:os';
import { calls } from './calls.js';
import { benchmarks as editor } from './editor.js';
import { benchmarks as index } from './index.js';
import { benchmarks as observer } from './observer.js';
import { benchmarks as panel } from './panel.js';
import { benchmarks as replay } from './replay.js';
import { benchmarks as scale } from './scale.js';
import { startUp } from './start-up.js';

const all = { ...index, ...observer, 'start-up': startUp, calls, ...replay, ...scale, ...panel, ...editor };
const wanted = process.argv.slice(2);
const unknown = wanted.find((name) => !(name in all));
if (unknown) throw new Error(`There is no benchmark named ${unknown}. There are: ${Object.keys(all).join(', ')}.`);

console.log(`Node ${process.version}, ${cpus().length} × ${cpus()[0].model}`);
for (const [name, benchmark] of Object.entries(all)) if (!wanted.length || wanted.includes(name)) await benchmark();
