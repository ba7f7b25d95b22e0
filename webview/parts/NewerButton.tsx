import type { JSX } from 'preact';

/** Says how much has come while a list held still, and shows it. */
export function NewerButton({ count, onClick }: { count: number; onClick: () => void }): JSX.Element | null {
  if (count <= 0) return null;
  return (
    <button class="link number" title="The list holds still while you use it. Show the newest." onClick={onClick}>
      {count.toLocaleString('en-US')} new
    </button>
  );
}
