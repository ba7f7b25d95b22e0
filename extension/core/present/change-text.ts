import { preview } from '../../../observer/src/protocol/display.js';
import type { Change } from '../model/diff.js';

export function changeText({ kind, path, before, after, inPlace }: Change): string {
  const values =
    kind === 'changed' ? `${preview(before)} → ${preview(after)}` : preview(kind === 'added' ? after : before);
  return `${{ added: '+', removed: '-', changed: '~' }[kind]} ${path}  ${values}${inPlace ? '  (in place)' : ''}`;
}
