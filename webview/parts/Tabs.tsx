import type { JSX } from 'preact';

interface TabsProps<Key extends string> {
  label: string;
  tabs: [Key, string][];
  /** May be none of the tabs. */
  selected: string;
  onSelect: (key: Key) => void;
  /** The id of the element that the tabs switch. */
  panel: string;
}

export function Tabs<Key extends string>({ label, tabs, selected, onSelect, panel }: TabsProps<Key>): JSX.Element {
  const at = Math.max(
    0,
    tabs.findIndex(([key]) => key === selected),
  );
  const onKeyDown = (event: KeyboardEvent): void => {
    const from = tabs.findIndex(([key]) => `${panel}-${key}` === (event.target as Element).id);
    const next = { ArrowLeft: from - 1, ArrowRight: (from + 1) % tabs.length, Home: 0, End: -1 }[event.key];
    if (next === undefined || event.altKey) return;
    const [key] = tabs.at(next)!;
    event.preventDefault();
    onSelect(key);
    document.getElementById(`${panel}-${key}`)?.focus();
  };
  return (
    <div class="tabs" role="tablist" aria-label={label} onKeyDown={onKeyDown}>
      {tabs.map(([key, title], index) => (
        <button
          key={key}
          id={`${panel}-${key}`}
          role="tab"
          aria-selected={key === selected}
          aria-controls={panel}
          tabIndex={index === at ? 0 : -1}
          onClick={() => onSelect(key)}
        >
          {title}
        </button>
      ))}
    </div>
  );
}
