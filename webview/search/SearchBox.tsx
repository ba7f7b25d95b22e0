import type { JSX } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import type { Completion } from '../../extension/core/features/search/completion.js';
import { useActions } from '../actions.js';
import { request } from '../host.js';

/** Enter searches. The arrows pick a completion, which Enter or Tab then takes. `/` comes here from anywhere. */
export function SearchBox({ query }: { query: string }): JSX.Element {
  const { go } = useActions();
  const input = useRef<HTMLInputElement>(null);
  const asked = useRef(0);
  const [completions, setCompletions] = useState<Completion[]>([]);
  const [active, setActive] = useState(-1);

  useEffect(() => void (input.current!.value = query), [query]);
  useEffect(() => {
    const onKeyDown = (event: KeyboardEvent): void => {
      if (event.key !== '/' || event.ctrlKey || event.metaKey || event.target instanceof HTMLInputElement) return;
      event.preventDefault();
      input.current!.select();
    };
    addEventListener('keydown', onKeyDown);
    return () => removeEventListener('keydown', onKeyDown);
  }, []);

  const close = (): void => {
    asked.current++;
    setCompletions([]);
    setActive(-1);
  };
  const suggest = (): void => {
    const { value, selectionStart } = input.current!;
    const number = ++asked.current;
    setActive(-1);
    request('complete', value.slice(0, selectionStart ?? undefined)).then(
      (found) => number === asked.current && setCompletions(found),
      close,
    );
  };
  const take = ({ start, text }: Completion): void => {
    const box = input.current!;
    box.setRangeText(text, start, box.selectionStart ?? box.value.length, 'end');
    suggest();
  };
  const onKeyDown = (event: KeyboardEvent): void => {
    const { key } = event;
    const chosen = completions[active];
    const count = completions.length;
    const results =
      query && input.current!.value.trim() === query && document.querySelector<HTMLElement>('#view .list');
    if (key === 'ArrowDown' && !count && results) results.focus();
    else if (key === 'ArrowDown' && !count) suggest();
    else if (key === 'ArrowDown') setActive((active + 1) % count);
    else if (key === 'ArrowUp' && count) setActive((Math.max(0, active) + count - 1) % count);
    else if (chosen && (key === 'Enter' || key === 'Tab')) take(chosen);
    else if (key === 'Escape' && count) close();
    else if (key === 'Enter') {
      close();
      const text = input.current!.value.trim();
      go(text ? { view: 'search', query: text } : { view: 'executions' });
    } else return;
    event.preventDefault();
  };

  return (
    <div class="search-box" role="search">
      <input
        ref={input}
        role="combobox"
        aria-label="Search executions"
        aria-autocomplete="list"
        aria-expanded={completions.length > 0}
        aria-controls="completions"
        aria-activedescendant={active < 0 ? undefined : `completion-${active}`}
        placeholder="Search ( / )"
        spellcheck={false}
        autocomplete="off"
        onInput={suggest}
        onClick={suggest}
        onBlur={close}
        onKeyDown={onKeyDown}
      />
      <div id="completions" class="menu" role="listbox" aria-label="Completions" hidden={!completions.length}>
        {completions.map((completion, index) => (
          <div
            key={completion.text}
            id={`completion-${index}`}
            class="row"
            role="option"
            aria-selected={index === active}
            onMouseDown={(event) => (event.preventDefault(), take(completion))}
          >
            <span class="clip completion">{completion.text}</span>
            <span class="clip dim grow">{completion.detail}</span>
          </div>
        ))}
      </div>
    </div>
  );
}
