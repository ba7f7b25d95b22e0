// The app that every stack runs: one flow, which holds a secret and then fails.

export const SECRET = 'gold-7731-card';

/** The types take lines that compiling removes, so a frame that is not mapped is on the wrong line. */
export const ORDER = `import { createFlow } from '@celom/prose';

interface Order {
  id: string;
  total: number;
}

type Loyalty = {
  loyaltyCard: string;
};

function charge(order: Order): never {
  throw new Error('declined ' + order.id);
}

const order = createFlow<Order>('order')
  .pipe((flow) => flow)
  .step('load', (): Loyalty => ({ loyaltyCard: ['gold', 7731, 'card'].join('-') }))
  .step('charge', ({ input }) => {
    charge(input);
  })
  .build();

export async function placeOrder(id: string): Promise<string> {
  return order.execute({ id, total: 5 }, undefined as never).then(String, (error: Error) => error.message);
}
`;

export const lineOf = (source: string, text: string) => source.split('\n').findIndex((line) => line.includes(text)) + 1;

export const main = (from: string) => `import { placeOrder } from '${from}';
placeOrder('o1').then((answer) => {
  console.log(answer);
  process.exitCode = 3;
});
`;

export const spec = (imports = '') => `${imports} import { placeOrder } from './order';
test('is declined', async () => { expect(await placeOrder('o1')).toBe('declined o1'); });
`;

export const FILES = {
  'package.json': '{ "name": "shop", "type": "module" }',
  'src/order.ts': ORDER,
  'src/main.ts': main('./order.js'),
};
