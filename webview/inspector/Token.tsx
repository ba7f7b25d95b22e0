import type { JSX } from 'preact';
import { preview } from '../../observer/src/protocol/display.js';
import { isTagged, type Value } from '../../observer/src/protocol/values.js';

function tokenClass(value: Value): string {
  if (!isTagged(value))
    return typeof value === 'string' ? 'token-string' : typeof value === 'object' && value ? 'dim' : 'token-number';
  return value.$ === 'text'
    ? 'token-string'
    : ['redacted', 'truncated', 'getter', 'circular', 'opaque', 'undefined'].includes(value.$)
      ? 'token-mark'
      : '';
}

export function Token({ value, room }: { value: Value; room: number }): JSX.Element {
  return <span class={tokenClass(value)}>{preview(value, room).replaceAll('\n', '↵')}</span>;
}
