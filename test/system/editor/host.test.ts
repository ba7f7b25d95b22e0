import { join } from 'node:path';
import { describeHostSuite } from './support/host-suite.js';

// An extension that has woken cannot be put back to sleep.
describeHostSuite(join(import.meta.dirname, 'host', 'asleep.ts'), { windowPerTest: true });
describeHostSuite(join(import.meta.dirname, 'host', 'awake.ts'));
