// Takes the servers' ports as JSON.
import PLazy from 'p-lazy';
import pino from 'pino';
import { z } from 'zod';
import { useDatabaseClients } from './database-clients.mjs';
import { check } from './harness.mjs';
import { useHttpClients } from './http-clients.mjs';

// Whether Node's own tick is among a stack's frames depends on when a socket answers, so no stack here may be cut.
Error.stackTraceLimit = 100;

const ports = JSON.parse(process.argv[2]);
await useHttpClients(ports);
await useDatabaseClients(ports);

let starts = 0;
await check('p-lazy', () => new PLazy((resolve) => resolve({ starts: ++starts })));

const SignUp = z.object({ password: z.string().min(20), items: z.array(z.object({ qty: z.number().min(1) })) });
const form = { password: 'planted-zod-7', items: [{ qty: 0 }] };
await check('zod', () => SignUp.parse(form, { reportInput: true }));
await check('zod safely', () => SignUp.safeParse(form), { show: ({ error }) => error.issues.length });

const plain = pino({ base: null, timestamp: false }, process.stdout);
const formatters = { level: (label) => ({ severity: label.toUpperCase() }) };
const custom = pino(
  { base: null, timestamp: () => ',"at":1', messageKey: 'text', customLevels: { audit: 35 }, formatters },
  process.stdout,
);
await check('pino', () => {
  plain
    .child({ apiKey: 'planted-child-7' })
    .warn({ req: { headers: { authorization: 'Basic planted-log-7' } } }, 'token: %s', 'planted-format-7');
  custom.audit({ cents: 250 }, 'charged');
  console.log('password', 'planted-console-7');
});
