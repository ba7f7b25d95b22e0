import type { JSX } from 'preact';
import { useEffect, useRef } from 'preact/hooks';
import type { Excerpt } from '../../extension/core/panel/messages.js';
import { IconButton } from './Icon.js';

/** The source, where there is no editor to open it in. */
export function ExcerptDialog({
  excerpt: { label, lines, firstLine, location },
  onClose,
}: {
  excerpt: Excerpt;
  onClose: () => void;
}): JSX.Element {
  const dialog = useRef<HTMLDialogElement>(null);
  useEffect(() => dialog.current?.showModal(), []);
  const path = location.file.replaceAll('\\', '/').replace(/^\//, '').split('/').map(encodeURIComponent).join('/');
  return (
    <dialog ref={dialog} class="excerpt" aria-label={label} onClose={onClose}>
      <div class="bar">
        <strong class="grow">{label}</strong>
        <a href={`vscode://file/${path}:${location.line}:${location.column}`}>Open in VS Code</a>
        <IconButton icon="close" label="Close" onClick={() => dialog.current?.close()} />
      </div>
      {!lines.length && (
        <p class="dim">Source is shown only for files within the workspace, on a page that was opened with a token.</p>
      )}
      <pre tabIndex={0}>
        {lines.map((line, index) => (
          <div key={index} aria-current={firstLine + index === location.line}>
            <span class="dim">{String(firstLine + index).padStart(4)} </span> {line}
          </div>
        ))}
      </pre>
    </dialog>
  );
}
