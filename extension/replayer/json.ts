/** The engine's own. The global one is replaced, to give the app placeholders for the markers in a body. */
export const parseJson: (text: string) => unknown = JSON.parse;
