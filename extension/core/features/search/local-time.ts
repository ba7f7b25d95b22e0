// Lists print dates, and `since:` reads them, in this machine's time zone. Any start of a printed date can so be given back.

const twoDigits = (number: number): string => String(number).padStart(2, '0');

/** ISO 8601, such as `2026-01-31T09:30:00.000+01:00`. */
export function formatLocalTime(epochMs: number): string {
  const minutesAhead = -Math.round(new Date(epochMs).getTimezoneOffset());
  const shifted = new Date(epochMs + minutesAhead * 60_000).toISOString();
  if (!minutesAhead) return shifted;
  const minutes = Math.abs(minutesAhead);
  const offset = `${minutesAhead < 0 ? '-' : '+'}${twoDigits(Math.floor(minutes / 60))}:${twoDigits(minutes % 60)}`;
  return shifted.replace('Z', offset);
}

/** Epoch milliseconds, or NaN. A date alone means the start of that day here, where `Date.parse` would take UTC. */
export function parseLocalTime(text: string): number {
  if (!/^\d{4}-\d\d-\d\d/.test(text)) return NaN;
  // The engine would take 31 February for a day in March.
  const day = text.slice(0, 10);
  if (new Date(day).getUTCDate() !== Number(day.slice(-2))) return NaN;
  return Date.parse(text.length === 10 ? `${text}T00:00` : text);
}
