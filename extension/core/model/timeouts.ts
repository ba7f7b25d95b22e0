import { errorName } from '../../../observer/src/protocol/display.js';
import type { Attempt } from './execution.js';

export const hasTimedOut = ({ error }: Attempt): boolean => errorName(error) === 'TimeoutError';
