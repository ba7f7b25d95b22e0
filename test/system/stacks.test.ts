import { checkStack } from '../support/stacks/check.js';
import { STACKS } from '../support/stacks/table.js';

describe('an unchanged app, by each mechanism of the preload', function () {
  // The first case of a set installs it.
  this.timeout(600_000);
  for (const stack of STACKS.filter(({ isMechanism }) => isMechanism)) it(stack.name, () => checkStack(stack));
});
