import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { historyFolder } from '../../extension/core/storage/history/homes.js';
import type { ConsoleOptions } from '../../extension/core/workspace/live-console.js';
import { consoleOn } from './console.js';
import { tempFolder } from './files.js';

/** A folder with a history of its own, on which consoles can be opened. */
export function workspace(folder = tempFolder()) {
  const directory = tempFolder('user');
  const place = historyFolder(directory, folder);
  const files = (suffix = '') =>
    readdirSync(place)
      .filter((name) => name.endsWith(suffix))
      .sort()
      .map((name) => join(place, name));
  const open = async (history = {}, options: Partial<ConsoleOptions> = {}) => {
    const view = consoleOn(folder, { directory, history, ...options });
    await view.live.loaded;
    const save = () => {
      while (view.traces.history.save());
    };
    return {
      ...view,
      save,
      ids: () => view.summaries().map(({ id }) => id),
      titles() {
        view.live.losses.post();
        return view.live.notices.all.map(({ title }) => title);
      },
    };
  };
  return { folder, directory, place, files, open };
}
