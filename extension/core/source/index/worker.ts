// The index's own thread. It is the only code that loads the TypeScript compiler.
import { parentPort, workerData } from 'node:worker_threads';
import { IndexService, type IndexRequest, type IndexSetup } from './service.js';

// One answer for each request, in order, after a first one that brings the whole index.
const service = new IndexService(workerData as IndexSetup);
parentPort?.postMessage(service.whole());
parentPort?.on('message', (request: IndexRequest) => parentPort?.postMessage(service.answer(request)));
