import { createFlow, ValidationError } from '@celom/prose';
import type { Services } from '../services/index.js';
import { latency } from '../services/time.js';

type SignUp = { email: string; password: string; wantsNews: boolean };

export const onboardUser = createFlow<SignUp, Services>('onboard-user')
  .validate('checkPassword', ({ input }) => {
    if (input.password.length < 10)
      throw ValidationError.single('password', 'Use at least 10 characters', input.password);
  })
  .breakIf(
    (ctx) => ctx.deps.users.has(ctx.input.email),
    () => ({ alreadyRegistered: true }),
  )
  .transaction('createUser', (ctx) => ({ userId: `u${ctx.deps.users.add(ctx.input.email).size}` }))
  .stepIf(
    'subscribe',
    (ctx) => ctx.input.wantsNews,
    async (ctx) => {
      await latency(40);
      return { subscriber: ctx.state.userId };
    },
  )
  .event('users', (ctx) => ({ eventType: 'user.created', userId: ctx.state.userId }))
  .build();
