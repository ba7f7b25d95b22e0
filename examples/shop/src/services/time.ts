import { setTimeout } from 'node:timers/promises';

/** Takes about as long as a call over the network. */
export const latency = (ms: number): Promise<void> => setTimeout(ms * (0.7 + 0.6 * Math.random()));
