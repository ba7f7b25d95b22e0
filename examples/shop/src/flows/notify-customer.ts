import { randomUUID } from 'node:crypto';
import { createFlow } from '@celom/prose';
import type { Services } from '../services/index.js';
import { latency } from '../services/time.js';

export const notifyCustomer = createFlow<{ to: string; text: string }, Services>('notify-customer')
  .step('render', (ctx) => ({ body: `Hello,\n\n${ctx.input.text}\n\nThe shop` }))
  .step('deliver', async (ctx) => {
    await latency(25 + ctx.state.body.length / 10);
    return { messageId: `msg_${randomUUID().slice(0, 8)}` };
  })
  .build();
