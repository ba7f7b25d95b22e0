import type { JSX } from 'preact';
import { useEffect } from 'preact/hooks';
import { Icon, IconButton } from './Icon.js';

export interface ToastMessage {
  text: string;
  isProblem?: boolean;
}

const CONFIRMATION_MS = 1500;

/** A confirmation fades. A problem stays until it has been read. */
export function Toast({ message, onClose }: { message: ToastMessage | undefined; onClose: () => void }): JSX.Element {
  useEffect(() => {
    const timer = message && !message.isProblem ? setTimeout(onClose, CONFIRMATION_MS) : undefined;
    return () => clearTimeout(timer);
  }, [message]);
  return (
    <div role="status">
      {message && (
        <div class="toast">
          <Icon
            name={message.isProblem ? 'warning' : 'check'}
            class={message.isProblem ? 'is-warning' : 'is-completed'}
          />
          <span>{message.text}</span>
          {message.isProblem && <IconButton icon="close" label="Dismiss" onClick={onClose} />}
        </div>
      )}
    </div>
  );
}
