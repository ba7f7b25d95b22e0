// A test may have replaced a module or a method, and a replay runs the real one.
import { readFileSync } from 'node:fs';
import { quietly } from '../../../../observer/src/shared/quietly.js';
import type { WorkspacePaths } from '../../source/paths.js';

const REPLACES_CODE =
  /\b(?:vi|jest)\s*\.\s*(?:mock|doMock|spyOn|unstable_mockModule|stubEnv|stubGlobal)\b|\bmock\s*\.\s*(?:method|module|getter)\b|\bsinon\s*\.\s*(?:stub|replace)\b|\b(?:esmock|proxyquire)\b/;

export function mocksCode(paths: WorkspacePaths, testFile: string | undefined): boolean {
  const file = testFile === undefined ? undefined : paths.local(testFile);
  return Boolean(file && paths.contains(file) && REPLACES_CODE.test(quietly(() => readFileSync(file, 'utf8')) ?? ''));
}
