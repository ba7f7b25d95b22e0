import { createRequire } from 'node:module';
import type { WatchExecution } from './watcher.js';

/** The build defines these: the bundle that this code is in, and the way from there to the journal's. */
declare const OWN_FILE: string;
declare const JOURNAL_FILE: string;

/** Few apps record their dependencies, so that code is a bundle apart. */
export const loadJournal = (): WatchExecution =>
  (createRequire(OWN_FILE)(JOURNAL_FILE) as { watchExecution: WatchExecution }).watchExecution;
