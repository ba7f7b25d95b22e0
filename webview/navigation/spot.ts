// Where the user was within a view: how far each part was scrolled, and what had the focus.

export interface Spot {
  scrolls: Record<string, number>;
  focus?: string;
}

const SCROLLING = '#view :is(.list, .scroll, .inspector-body, .flow-details, .diagram)';
const FOCUSABLE = '#view :is(button, select, input, [tabindex])';
const MAIN_LIST = '#view :is(.list, .diagram)';
const SETTLING_MS = 1500;
const USER_INPUT = ['wheel', 'keydown', 'pointerdown'];

/** Elements are made anew when a view comes back, so they are known by what they are called. */
const nameOf = (element: Element): string =>
  element.getAttribute('data-name') ??
  element.getAttribute('aria-label') ??
  (element.matches('button') ? element.textContent : element.className);

const all = (selector: string): HTMLElement[] => [...document.querySelectorAll<HTMLElement>(selector)];

let lastFocus: string | undefined;
// A click on the back button takes the focus out of the view before the spot is noted.
addEventListener('focusin', ({ target }) => {
  if (target instanceof Element && target.matches(FOCUSABLE)) lastFocus = nameOf(target);
});

export function currentSpot(): Spot {
  const scrolls = Object.fromEntries(all(SCROLLING).map((element) => [nameOf(element), element.scrollTop]));
  return { scrolls, focus: lastFocus };
}

let stopSettling = (): void => {};

/**
 * A view fills in as its answers come, so its spot is put back on every frame until the user does something or a moment
 * has passed. Where the focus has nowhere to return to, and would fall to the page, it goes to the view's first list.
 */
export function settleAt(spot: Spot | undefined): void {
  stopSettling();
  lastFocus = undefined;
  const deadline = performance.now() + SETTLING_MS;
  const settle = (): void => {
    for (const element of all(SCROLLING)) {
      const top = spot?.scrolls[nameOf(element)];
      if (top !== undefined) element.scrollTop = top;
    }
    const earlier = all(FOCUSABLE).find((element) => nameOf(element) === spot?.focus);
    const target = earlier ?? (document.activeElement === document.body ? all(MAIN_LIST)[0] : undefined);
    if (document.hasFocus()) target?.focus({ preventScroll: true });
    if (performance.now() < deadline) frame = requestAnimationFrame(settle);
  };
  let frame = requestAnimationFrame(settle);
  stopSettling = () => cancelAnimationFrame(frame);
}

for (const type of USER_INPUT) addEventListener(type, () => stopSettling(), { capture: true, passive: true });
addEventListener('focusin', ({ target }) => target instanceof HTMLInputElement && stopSettling());
