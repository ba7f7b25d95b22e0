// `prose-observer/register`.
import { install } from './preload/install.js';
import { quietly } from './shared/quietly.js';

quietly(() => install({ needsSettings: false }));
