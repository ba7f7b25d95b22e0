import type { JSX } from 'preact';
import type { Notice } from '../../extension/core/storage/notices.js';
import { useActions } from '../actions.js';
import { request } from '../host.js';
import { Icon, IconButton } from './Icon.js';

export function Snippet({ text }: { text: string }): JSX.Element {
  const { copy } = useActions();
  return (
    <div class="snippet">
      <pre>{text}</pre>
      <IconButton icon="copy" label="Copy these lines" onClick={() => copy(text, 'the lines')} />
    </div>
  );
}

export function NoticeBanner({ notice: { id, title, detail, snippet } }: { notice: Notice }): JSX.Element {
  return (
    <div class="notice" role="alert">
      <Icon name="warning" class="is-warning" />
      <div>
        <strong>{title}</strong>
        <p>{detail}</p>
        {snippet && <Snippet text={snippet} />}
      </div>
      {id && <IconButton icon="close" label="Dismiss" onClick={() => void request('dismissNotice', id)} />}
    </div>
  );
}
