import { createRequire } from 'node:module';

/** The preload's own `require`. To `import` a whole module of Node's would copy all its members, in every process. */
export const load: NodeJS.Require = createRequire(__filename);
