// `prose-console.json`, at the root of the workspace. It is a file, and not an editor's setting, so that the command
// line and agents go by it too.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse, type ParseError } from 'jsonc-parser';
import type * as v from 'valibot';
import { quietly } from '../../../observer/src/shared/quietly.js';
import { check } from '../model/schemas.js';
import { messageOf } from '../support/log.js';
import { decodeText } from '../support/text.js';

export const SETTINGS_FILE = 'prose-console.json';

export const settingsText = (file: string): string => quietly(() => decodeText(readFileSync(file))) ?? '';

/** Throws a message for the user. */
export function parseSettings<T>(file: string, text: string, schema: v.GenericSchema<unknown, T>): T {
  const errors: ParseError[] = [];
  const settings: unknown = parse(text, errors, { allowTrailingComma: true, allowEmptyContent: true });
  try {
    if (errors[0]) throw new Error(`line ${text.slice(0, errors[0].offset).split('\n').length} is not JSON`);
    return check(schema, settings ?? {});
  } catch (error) {
    throw new Error(`${file} cannot be read (${messageOf(error)}), so nothing in it applies. Mend it, or delete it.`, {
      cause: error,
    });
  }
}

export function readSettingsFile<T>(root: string, schema: v.GenericSchema<unknown, T>): T {
  const file = join(root, SETTINGS_FILE);
  return parseSettings(file, settingsText(file), schema);
}
