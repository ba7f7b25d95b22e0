import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import ts from 'typescript-eslint';

/** @type {(files: string[], ...patterns: object[]) => object} */
const forbid = (files, ...patterns) => ({
  files,
  rules: { '@typescript-eslint/no-restricted-imports': ['error', { patterns }] },
});

const NOT_THE_CONSOLE = { regex: '/(extension|webview|test)/', message: 'The observer stands alone.' };
const ONLY_SHARED = {
  regex: '/observer/src/(?!protocol/|shared/)',
  message: 'Only the protocol and the shared files are for the console.',
};
const NO_EDITOR = { regex: '^vscode$|/editor/', message: 'Only extension/editor knows VS Code.' };
const NO_CLI = { regex: '/cli/|/webview/', message: 'The editor, the command and the panel share only core.' };

export default defineConfig(
  { ignores: ['**/dist/', 'artifacts/'] },
  js.configs.recommended,
  ts.configs.recommended,
  {
    languageOptions: { globals: globals.node },
    rules: {
      '@typescript-eslint/no-unused-vars': ['error', { ignoreRestSiblings: true, argsIgnorePattern: '^_' }],
      eqeqeq: 'error',
    },
  },
  {
    files: ['{observer,extension,webview,examples,scripts}/**/*.{ts,tsx}'],
    extends: [ts.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { project: './tsconfig.json', tsconfigRootDir: import.meta.dirname } },
    rules: {
      '@typescript-eslint/no-unused-vars': ['error', { ignoreRestSiblings: true, argsIgnorePattern: '^_' }],
      '@typescript-eslint/explicit-module-boundary-types': 'error',
    },
  },
  forbid(['observer/**'], NOT_THE_CONSOLE, {
    regex: '^(?!\\.|node:|ws$)',
    message: "The observer's only dependency is ws.",
  }),
  forbid(['observer/src/adapters/otel.ts', 'observer/src/sinks/otel/**'], NOT_THE_CONSOLE, {
    regex: '^(?!\\.|node:|@opentelemetry/api$)',
    message: 'Only the optional peer may be imported here.',
  }),
  forbid(['observer/src/protocol/**'], {
    regex: '^(?!\\./)',
    message: 'The protocol runs in a browser too, and imports nothing.',
  }),
  forbid(['extension/core/**'], ONLY_SHARED, NO_EDITOR, NO_CLI),
  forbid(['extension/editor/**'], ONLY_SHARED, NO_CLI),
  forbid(['extension/cli/**'], ONLY_SHARED, NO_EDITOR),
  forbid(['extension/replayer/**'], NO_EDITOR, NO_CLI),
  forbid(['webview/**'], {
    regex:
      '^node:|^vscode$|/observer/src/(?!protocol/)|/extension/(?!core/(model/(status|row-ref|warning-kinds)|present/(icons|labels|route)|features/search/search-form|panel/packing)\\.js)',
    allowTypeImports: true,
    message: "The panel runs only the protocol's code and a few tables. Of the rest of the console it knows the types.",
  }),
);
