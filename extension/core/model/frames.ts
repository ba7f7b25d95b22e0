import { errorMessage, errorName, plainText } from '../../../observer/src/protocol/display.js';
import { isFields, type Value } from '../../../observer/src/protocol/values.js';
import type { Location } from './location.js';

export interface Frame {
  name: string;
  location?: Location;
  /** The location as the stack gave it. */
  text: string;
  isLibrary: boolean;
  /** It is at a call or a `new`, as is every frame but the first of an error that the engine raised. */
  isCall: boolean;
  /** The execution whose stack it is in, for a panel to ask where the frame is now. */
  execution?: string;
}

const MOST_FRAMES = 100;

const ENGINE_ERROR = /^(Type|Reference|Range|Syntax)Error$/;

/** Webpack's two forms name a source file, but count the lines of its compiled text. */
const IN_MEMORY = /^(?:node:|ext:|<|eval |webpack-internal:|webpack:.*\?$)/;
const LIBRARY =
  /(?:^|[\\/])(?:node_modules|\.prose-console|observer[\\/]dist|preload[\\/][\da-f]{12}|source[\\/]map[\\/]\.\.)[\\/]/;

/** V8's form. The usual parsers stop at a parenthesis in a path, as in `app/(shop)/page.ts`. */
const FRAME = /^\s+at (?:async )?(?:(.*?) \((?=.*\)$))?(.*?)\)?$/;

export function framesOf(error: Value | undefined): Frame[] {
  if (!isFields(error) || error.stack === undefined) return [];
  const stack = plainText(error.stack);
  const message = errorMessage(error);
  // A message can itself hold lines that look like frames.
  const start = message && stack.includes(message) ? stack.indexOf(message) + message.length : 0;
  const lines = stack
    .slice(start)
    .split('\n')
    .filter((line) => /^\s+at /.test(line) && line.length < 2000);
  return lines.slice(0, MOST_FRAMES).map((line, index): Frame => {
    const [, caller = '', place = ''] = FRAME.exec(line) ?? [];
    const [, file, row, column] = /^(.+):(\d+):(\d+)$/.exec(place) ?? [];
    const isOnDisk = file !== undefined && !IN_MEMORY.test(file);
    return {
      name: caller,
      text: place,
      isCall: index > 0 || !ENGINE_ERROR.test(errorName(error)),
      location: isOnDisk ? { file, line: Number(row), column: Number(column) } : undefined,
      isLibrary: !isOnDisk || LIBRARY.test(place),
    };
  });
}
