import type { JSX } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import { px } from '../format.js';
import { Icon } from './Icon.js';

export interface MenuItem {
  icon: string;
  label: string;
  run: () => void;
}

/** A button that opens the actions for which there is no room. */
export function Menu({ label, items }: { label: string; items: (MenuItem | false)[] }): JSX.Element | null {
  const [isOpen, setOpen] = useState(false);
  const [button, menu] = [useRef<HTMLButtonElement>(null), useRef<HTMLDivElement>(null)];
  const shown = items.filter((item) => item !== false);
  useLayoutEffect(() => {
    if (!menu.current) return;
    const { bottom, right } = button.current!.getBoundingClientRect();
    const { offsetWidth, offsetHeight, style } = menu.current;
    style.top = px(Math.min(bottom, innerHeight - offsetHeight - 4));
    style.left = px(Math.max(4, right - offsetWidth));
    menu.current.querySelector('button')?.focus();
  }, [isOpen]);
  const close = (): void => {
    setOpen(false);
    button.current?.focus();
  };
  const onKeyDown = (event: KeyboardEvent): void => {
    const buttons = [...menu.current!.querySelectorAll('button')];
    const at = buttons.indexOf(event.target as HTMLButtonElement);
    const next = { ArrowUp: at - 1, ArrowDown: (at + 1) % buttons.length, Home: 0, End: -1 }[event.key];
    if (next !== undefined) buttons.at(next)!.focus();
    else if (event.key === 'Escape') close();
    else return;
    event.preventDefault();
  };
  if (!shown.length) return null;
  return (
    <span
      class="pair"
      onFocusOut={(event) => event.currentTarget.contains(event.relatedTarget as Node) || setOpen(false)}
    >
      <button
        ref={button}
        class="icon-button"
        title={label}
        aria-label={label}
        aria-haspopup="menu"
        aria-expanded={isOpen}
        onClick={() => setOpen(!isOpen)}
      >
        <Icon name="ellipsis" />
      </button>
      {isOpen && (
        <div ref={menu} class="menu" role="menu" aria-label={label} onKeyDown={onKeyDown}>
          {shown.map(({ icon, label: text, run }) => (
            <button key={text} role="menuitem" tabIndex={-1} onClick={() => (close(), run())}>
              <Icon name={icon} />
              {text}
            </button>
          ))}
        </div>
      )}
    </span>
  );
}
