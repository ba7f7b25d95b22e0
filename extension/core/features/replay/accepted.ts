// The changes that a team has accepted, kept in a file at the root of the workspace. It holds no recorded value, so it
// can be committed. The recordings themselves are never altered.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse, type ParseError } from 'jsonc-parser';
import * as v from 'valibot';
import type { ReplayResult } from '../../model/replay.js';
import { check } from '../../model/schemas.js';
import { messageOf } from '../../support/log.js';
import { decodeText } from '../../support/text.js';

export const ACCEPTED_FILE = 'prose-console.accepted.json';

const AS_RECORDED = 'as recorded';
const MOST_PATHS = 5;

const ACCEPTANCE = v.object({
  execution: v.string(),
  flow: v.string(),
  step: v.string(),
  paths: v.array(v.string()),
  digest: v.string(),
});
const FILE = v.object({ version: v.optional(v.literal(1)), accepted: v.optional(v.array(ACCEPTANCE), []) });

type Acceptance = v.InferOutput<typeof ACCEPTANCE>;

export class Accepted {
  private readonly file: string;
  private readonly byExecution: Map<string, Acceptance>;

  /** Throws a message for the user. */
  constructor(root: string) {
    this.file = join(root, ACCEPTED_FILE);
    const errors: ParseError[] = [];
    try {
      const content: unknown = existsSync(this.file)
        ? parse(decodeText(readFileSync(this.file)), errors, { allowTrailingComma: true, allowEmptyContent: true })
        : {};
      if (errors.length) throw new Error('it is not JSON');
      this.byExecution = new Map(check(FILE, content ?? {}).accepted.map((each) => [each.execution, each]));
    } catch (error) {
      throw new Error(
        `${this.file} cannot be read (${messageOf(error)}). Mend it, or delete it and accept the changes again.`,
        { cause: error },
      );
    }
  }

  /** A result, held against what is expected in place of what was recorded. */
  applyTo(execution: string, result: ReplayResult): ReplayResult {
    const acceptance = this.byExecution.get(execution);
    const { verdict, digest, unknownFrom } = result;
    if (!acceptance) return result;
    if (digest === acceptance.digest) {
      const rest = unknownFrom && {
        ...unknownFrom,
        reason: `${unknownFrom.reason}. Record it again to check the rest`,
      };
      const unchecked = [...result.unchecked, ...(rest ? [rest] : [])];
      return { verdict: unchecked.length ? 'partial' : 'same', changes: [], unchecked, isAccepted: true };
    }
    const isAsRecorded =
      verdict === 'same' || (verdict === 'partial' && !result.unchecked.some(({ step }) => step === acceptance.step));
    if (!isAsRecorded) return result;
    const change = {
      step: acceptance.step,
      kind: 'route' as const,
      path: acceptance.paths[0] ?? '',
      before: 'the accepted change',
      after: AS_RECORDED,
    };
    return { ...result, verdict: 'changed', changes: [change], digest: AS_RECORDED };
  }

  accept(results: { execution: string; flow: string; result: ReplayResult }[]): void {
    for (const { execution, flow, result } of results) {
      const { digest = AS_RECORDED, changes } = result;
      const paths = changes.slice(0, MOST_PATHS).map(({ path }) => path);
      if (digest === AS_RECORDED) this.byExecution.delete(execution);
      else this.byExecution.set(execution, { execution, flow, step: changes[0]?.step ?? '', paths, digest });
    }
    const lines = [...this.byExecution.values()].map((each) => `\n    ${JSON.stringify(each)}`).sort();
    writeFileSync(this.file, `{\n  "version": 1,\n  "accepted": [${lines.join(',')}\n  ]\n}\n`);
  }
}
