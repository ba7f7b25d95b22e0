// The words for what sets an execution apart. The panel runs this file too.
import type { TestCase } from '../model/summary.js';
import { WARNING_TITLES, type WarningKey } from '../model/warning-kinds.js';

export const testText = ({ name, passed }: TestCase): string =>
  `${passed === undefined ? 'test' : passed ? 'passed test' : 'failed test'}: ${name}`;

export const warningsText = (warnings: WarningKey[]): string =>
  warnings.map(({ kind, step }) => `${step ? `${step}: ` : ''}${WARNING_TITLES[kind]}`).join('\n');
