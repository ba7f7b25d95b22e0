import { parseArgs } from 'node:util';
import { EventStream } from './sinks/classic/event-stream.js';
import { serve } from './sinks/classic/server.js';

function wholeNumber(flag: string, text: string | undefined, least: number, most: number): number | undefined {
  if (text === undefined) return undefined;
  if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
  throw new RangeError(`--${flag} takes a whole number from ${least} to ${most}, not "${text}".`);
}

/** Serves the console until SIGINT or SIGTERM. Takes `--port=`, `--host=` and `--max-executions=`. */
export async function main(argv: string[] = process.argv.slice(2)): Promise<void> {
  const text = { type: 'string' } as const;
  const { values } = parseArgs({
    args: argv,
    allowPositionals: true,
    options: { port: text, host: text, 'max-executions': text },
  });
  const eventStream = new EventStream(wholeNumber('max-executions', values['max-executions'], 1, 1e7));
  const port = wholeNumber('port', values.port, 0, 65535);
  const server = await serve({ eventStream, host: values.host, port, keepAlive: true });
  console.log(`Prose Console: ${server.url}`);
  const stop = (): void => {
    process.off('SIGINT', stop).off('SIGTERM', stop);
    void server.close();
  };
  process.on('SIGINT', stop).on('SIGTERM', stop);
}
