import { hooksCalling } from '../runtimes/prose/hooks.js';
import type { Registry } from '../setup.js';

export const registry = (): Pick<Registry, 'observe' | 'provideRerunDeps'> => ({
  observe: () => hooksCalling(() => {}),
  provideRerunDeps: () => {},
});
