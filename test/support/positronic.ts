// Events as a Positronic runner dispatches them.

export const begin = (brainTitle: string, titles: string[], initialState = {}) => [
  { type: 'brain:start', brainTitle, initialState, options: { apiKey: 'hush' } },
  { type: 'step:status', steps: titles.map((title) => ({ title })) },
];
export const open = (stepTitle: string, stepIndex: number) => ({ type: 'step:start', stepTitle, stepIndex });
export const close = (...patch: object[]) => ({ type: 'step:complete', patch });
