import * as vscode from 'vscode';
import { complete } from '../core/features/search/completion.js';
import { spellingHints } from '../core/features/search/hints.js';
import { parseQuery, QueryError } from '../core/features/search/query.js';
import type { Traces } from '../core/workspace/traces.js';
import { inert, oneLine } from './text.js';

type Choice = vscode.QuickPickItem & { completed?: string; isMistake?: boolean };

function firstChoice(query: string): Choice {
  try {
    const [hint] = spellingHints(parseQuery(query));
    return {
      label: query ? inert(oneLine(query)) : 'All executions',
      detail: hint && inert(oneLine(hint)),
      iconPath: new vscode.ThemeIcon('search'),
    };
  } catch (error) {
    if (!(error instanceof QueryError)) throw error;
    return {
      label: inert(
        oneLine(`${query.slice(0, error.start)}»${query.slice(error.start, error.end)}«${query.slice(error.end)}`),
      ),
      detail: inert(error.message),
      iconPath: new vscode.ThemeIcon('warning'),
      isMistake: true,
    };
  }
}

/** The panel's search box as a quick pick: the query or its mistake first, and then its completions. */
export function askQuery(traces: Traces, title: string, value: string): Promise<string | undefined> {
  const pick = Object.assign(vscode.window.createQuickPick<Choice>(), {
    title,
    value,
    placeholder: 'status:failed duration>200ms input.userId=u42',
  });
  const update = (): void => {
    const completions = complete(traces, pick.value).map(({ start, text, detail }) => ({
      label: inert(text),
      description: inert(detail),
      completed: pick.value.slice(0, start) + text,
    }));
    pick.items = [firstChoice(pick.value.trim()), ...completions].map((item) => ({ ...item, alwaysShow: true }));
    pick.activeItems = pick.items.slice(0, 1);
  };
  return new Promise<string | undefined>((resolve) => {
    pick.onDidChangeValue(update);
    pick.onDidHide(() => resolve(undefined));
    pick.onDidAccept(() => {
      const completed = pick.selectedItems[0]?.completed;
      if (completed !== undefined) pick.value = completed;
      else if (!firstChoice(pick.value).isMistake) return resolve(pick.value.trim());
      update();
    });
    update();
    pick.show();
  }).finally(() => void pick.dispose());
}
