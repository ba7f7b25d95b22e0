// The little of `node:util` that the inert entry's modules name. Nothing that it exports reads the app's values with these.

export const debuglog = (): { enabled: boolean } => ({ enabled: false });

export const types = {};
