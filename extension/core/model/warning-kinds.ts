export const WARNING_TITLES = {
  late: 'finished after its timeout',
  'ignored-input': 'input ignored',
  unpublished: 'event not published',
  'no-transaction': 'transaction not run',
  'repeated-call': 'the same call many times',
  'unsafe-retry': 'request repeated by a retry',
} as const;

export type WarningKind = keyof typeof WARNING_TITLES;
export const WARNING_KINDS = Object.keys(WARNING_TITLES) as WarningKind[];

/** What a summary keeps of a warning, and what can be muted within a flow. */
export interface WarningKey {
  kind: WarningKind;
  step?: string;
}
