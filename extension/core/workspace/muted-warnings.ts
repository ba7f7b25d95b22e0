// The warnings that a team has muted, kept in the workspace's settings file.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { applyEdits, modify } from 'jsonc-parser';
import * as v from 'valibot';
import type { WarningKey } from '../model/warning-kinds.js';
import { messageOf } from '../support/log.js';
import { parseSettings, SETTINGS_FILE, settingsText } from './settings-file.js';

const MUTE = v.object({ flow: v.string(), step: v.optional(v.string()), kind: v.string() });
const SETTINGS = v.object({ mutedWarnings: v.optional(v.array(MUTE), []) });

type Mute = v.InferOutput<typeof MUTE>;

const keyOf = ({ flow, step, kind }: Mute): string => JSON.stringify([flow, step, kind]);
const mutesIn = (file: string, text: string): Mute[] => parseSettings(file, text, SETTINGS).mutedWarnings;

export class MutedWarnings {
  /** Why a file is being ignored. */
  problem: string | undefined;
  private keys = new Set<string>();
  private texts: string | undefined;

  constructor(private readonly roots: () => string[]) {}

  has(flow: string, { kind, step }: WarningKey): boolean {
    return this.keys.size > 0 && this.keys.has(keyOf({ flow, step, kind }));
  }

  /** Says whether anything has changed. */
  read(): boolean {
    const files = this.files().map((file) => ({ file, text: settingsText(file) }));
    const texts = JSON.stringify(files);
    if (texts === this.texts) return false;
    this.texts = texts;
    this.problem = undefined;
    this.keys = new Set();
    for (const { file, text } of files) {
      try {
        for (const mute of mutesIn(file, text)) this.keys.add(keyOf(mute));
      } catch (error) {
        this.problem = messageOf(error);
      }
    }
    return true;
  }

  /** Keeps the rest of the file as it is written. Throws a message for the user. */
  set(flow: string, { kind, step }: WarningKey, isMuted: boolean): void {
    const mute: Mute = { flow, step, kind };
    const files = this.files();
    if (!files.length) throw new Error(`Open a folder first. Muted warnings are kept in its ${SETTINGS_FILE}.`);
    for (const file of isMuted ? files.slice(0, 1) : files) {
      const text = settingsText(file);
      const at = mutesIn(file, text).findIndex((other) => keyOf(other) === keyOf(mute));
      if (at >= 0 === isMuted) continue;
      const formattingOptions = { insertSpaces: true, tabSize: 2 };
      const edits = modify(text || '{}\n', ['mutedWarnings', at], isMuted ? mute : undefined, { formattingOptions });
      writeFileSync(file, applyEdits(text || '{}\n', edits));
    }
  }

  private files(): string[] {
    return this.roots().map((root) => join(root, SETTINGS_FILE));
  }
}
