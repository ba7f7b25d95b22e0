import { checkStack } from '../support/stacks/check.js';
import { STACKS } from '../support/stacks/table.js';

describe('an unchanged app on each stack', function () {
  // The first case of a set installs it.
  this.timeout(600_000);
  for (const stack of STACKS) it(stack.name, () => checkStack(stack));
});
