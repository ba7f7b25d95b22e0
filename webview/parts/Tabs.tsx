import type { JSX } from 'preact';

interface TabsProps<Key extends string> {
  label: string;
  tabs: [Key, string][];
  selected: Key;
  onSelect: (key: Key) => void;
  /** The id of the element that the tabs switch. */
  panel: string;
}

export function Tabs<Key extends string>({ label, tabs, selected, onSelect, panel }: TabsProps<Key>): JSX.Element {
  const onKeyDown = (event: KeyboardEvent): void => {
    const at = tabs.findIndex(([key]) => key === selected);
    const next = { ArrowLeft: at - 1, ArrowRight: (at + 1) % tabs.length, Home: 0, End: -1 }[event.key];
    if (next === undefined) return;
    const [key] = tabs.at(next)!;
    event.preventDefault();
    onSelect(key);
    document.getElementById(`${panel}-${key}`)?.focus();
  };
  return (
    <div class="tabs" role="tablist" aria-label={label} onKeyDown={onKeyDown}>
      {tabs.map(([key, title]) => (
        <button
          key={key}
          id={`${panel}-${key}`}
          role="tab"
          aria-selected={key === selected}
          aria-controls={panel}
          tabIndex={key === selected ? 0 : -1}
          onClick={() => onSelect(key)}
        >
          {title}
        </button>
      ))}
    </div>
  );
}
