// Imported before all else, because the observer keeps the `performance.now` that it finds as it loads.
import { installClock } from './clock.js';

installClock();
