// The index's own thread. It is the only code that loads the TypeScript compiler.
import { parentPort, workerData } from 'node:worker_threads';
import type { Location } from '../../model/location.js';
import { originalLocation } from '../source-maps.js';
import type { IndexResult } from './definitions.js';
import { Indexer, type FileChange } from './indexer.js';

export type IndexRequest = { changes: FileChange[] } | { rescan: true } | { roots: string[] } | { unmap: Location };

/** One answer for each request, in order, after a first one that brings the whole index. */
export interface IndexAnswer {
  index?: IndexResult;
  location?: Location;
}

const answer = (message: IndexAnswer): void => parentPort?.postMessage(message);
let indexer = new Indexer(workerData as string[]);
answer({ index: indexer.result() });

parentPort?.on('message', (request: IndexRequest) => {
  if ('unmap' in request) answer({ location: originalLocation(request.unmap) });
  else if ('roots' in request) answer({ index: (indexer = new Indexer(request.roots)).result() });
  else {
    const hasChanged = 'rescan' in request ? indexer.rescan() : indexer.update(request.changes);
    answer({ index: hasChanged ? indexer.result() : undefined });
  }
});
