import { setTimeout } from 'node:timers/promises';

const POLL_MS = 40;
const LIMIT_MS = 15_000;

/** Waits until `check` gives something truthy. It is `until` for the extension host, which cannot load test/support. */
export async function eventually(check: () => unknown) {
  const deadline = Date.now() + LIMIT_MS;
  while (!(await check())) {
    if (Date.now() > deadline) throw new Error(`Still not true after ${LIMIT_MS} ms: ${check.toString()}`);
    await setTimeout(POLL_MS);
  }
}
