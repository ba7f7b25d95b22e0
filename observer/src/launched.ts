// The preload that a launcher puts in NODE_OPTIONS and BUN_OPTIONS.
import { install } from './preload/install.js';
import { quietly } from './shared/quietly.js';

quietly(() => install({ needsSettings: true }));
