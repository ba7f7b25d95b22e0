/** The facts that apply, on one line. */
export const factsLine = (facts: (string | false | undefined)[]): string => facts.filter(Boolean).join(' · ');
