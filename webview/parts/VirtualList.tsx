import type { ComponentChildren, JSX } from 'preact';
import { useEffect, useId, useLayoutEffect, useRef, useState } from 'preact/hooks';
import { classes, px } from '../format.js';
import { useSize } from '../hooks.js';

export const ROW_HEIGHT = 22;
const OVERSCAN = 8;

export interface RowProps {
  class?: string;
  'aria-level'?: number;
  'aria-expanded'?: boolean;
  title?: string;
  children: ComponentChildren;
}

interface VirtualListProps {
  label: string;
  role: 'tree' | 'listbox';
  class?: string;
  count: number;
  rowHeight?: number;
  row: (index: number) => RowProps;
  /** -1 for none. */
  selected: number;
  /** The selection is scrolled into view when this changes, and not when rows merely shift. */
  selectionKey?: unknown;
  onSelect: (index: number) => void;
  onClickRow?: (index: number) => void;
  /** Enter, or a double click. */
  onActivate?: (index: number) => void;
  /** Says whether it used the key. */
  onKey?: (event: KeyboardEvent) => boolean;
  /** The list keeps to its end for as long as this is given, and scrolls there each time that it changes. */
  followKey?: unknown;
  onScrollUp?: () => void;
  onScroll?: (top: number) => void;
  /** The last rows are about to show. */
  onNearEnd?: () => void;
}

/** A list or tree with one tab stop, of which only the visible rows are in the page. */
export function VirtualList(props: VirtualListProps): JSX.Element {
  const {
    label,
    role,
    count,
    row,
    selected,
    selectionKey = selected,
    onSelect,
    onClickRow,
    onActivate,
    onKey,
    followKey,
    onScrollUp,
    rowHeight = ROW_HEIGHT,
  } = props;
  const list = useRef<HTMLDivElement>(null);
  const id = useId();
  const { height } = useSize(list);
  const [scrollTop, setScrollTop] = useState(0);

  const scrollTo = (top: number): void => {
    list.current!.scrollTop = top;
    setScrollTop(list.current!.scrollTop);
  };
  useLayoutEffect(() => {
    const { scrollTop: top, clientHeight } = list.current!;
    if (selected >= 0)
      scrollTo(Math.min(selected * rowHeight, Math.max(top, (selected + 1) * rowHeight - clientHeight)));
  }, [selectionKey, height > 0]);
  useLayoutEffect(() => {
    if (followKey !== undefined) scrollTo(count * rowHeight);
  }, [followKey, height]);

  const onKeyDown = (event: KeyboardEvent): void => {
    const page = Math.max(1, Math.floor(height / rowHeight) - 1);
    const target = {
      ArrowUp: selected < 0 ? Math.floor((scrollTop + height) / rowHeight) - 1 : selected - 1,
      ArrowDown: selected < 0 ? Math.ceil(scrollTop / rowHeight) : selected + 1,
      PageUp: selected - page,
      PageDown: selected + page,
      Home: 0,
      End: count - 1,
    }[event.key];
    if (target !== undefined) onSelect(Math.max(0, Math.min(count - 1, target)));
    else if (event.key === 'Enter' && selected >= 0) onActivate?.(selected);
    else if (!onKey?.(event)) return;
    event.preventDefault();
    event.stopPropagation();
  };
  const onScroll = (): void => {
    const { scrollTop: top, scrollHeight, clientHeight } = list.current!;
    if (top < scrollTop && scrollHeight - top - clientHeight > rowHeight) onScrollUp?.();
    setScrollTop(top);
    props.onScroll?.(top);
  };

  const first = Math.max(0, Math.min(count - 1, Math.floor(scrollTop / rowHeight)) - OVERSCAN);
  const last = Math.min(count, Math.ceil((scrollTop + height) / rowHeight) + OVERSCAN);
  useEffect(() => {
    if (height && last === count) props.onNearEnd?.();
  }, [last, count, height]);
  const visible = Array.from({ length: Math.max(0, last - first) }, (_, offset) => first + offset);
  return (
    <div
      ref={list}
      class={classes('list', props.class)}
      role={role}
      aria-label={label}
      aria-activedescendant={visible.includes(selected) ? `${id}-${selected}` : undefined}
      tabIndex={0}
      onKeyDown={onKeyDown}
      onScroll={onScroll}
    >
      <div role="none" class="list-rows" style={{ height: px(count * rowHeight), paddingTop: px(first * rowHeight) }}>
        {visible.map((index) => {
          const { class: extra, ...rest } = row(index);
          const onClick = (): void => {
            onSelect(index);
            onClickRow?.(index);
          };
          return (
            <div
              key={index}
              id={`${id}-${index}`}
              role={role === 'tree' ? 'treeitem' : 'option'}
              class={classes('row', extra)}
              aria-selected={index === selected}
              onClick={onClick}
              onDblClick={() => onActivate?.(index)}
              {...rest}
            />
          );
        })}
      </div>
    </div>
  );
}
