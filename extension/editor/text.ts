import * as vscode from 'vscode';
import { messageOf } from '../core/support/log.js';
import { largest } from '../core/support/numbers.js';

/** Notifications turn `[a](command:b)` into a link, and quick picks and lenses turn `$(a)` into an icon. The app's text must do neither. */
export const inert = (text: string): string => text.replace(/([\]$])\(/g, '$1\u200b(');

export const oneLine = (text: string): string => text.replace(/\s+/g, ' ');

/** A fence longer than any run of backticks keeps the app's text inside it. */
export function codeBlock(text: string, language: string = 'text'): vscode.MarkdownString {
  const runs = (text.match(/`+/g) ?? []).map((run) => run.length + 1);
  const fence = '`'.repeat(largest(runs, 3));
  return new vscode.MarkdownString(`${fence}${language}\n${text}\n${fence}`);
}

export function warn(text: string): void {
  void vscode.window.showWarningMessage(inert(text));
}

/** An input box's check, from a function that throws a message for the user. */
export const validator =
  (parse: (text: string) => unknown) =>
  (text: string): string | undefined => {
    try {
      parse(text);
      return undefined;
    } catch (error) {
      return inert(messageOf(error));
    }
  };
