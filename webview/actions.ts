import { createContext } from 'preact';
import { useContext } from 'preact/hooks';
import type { Route, SourceTarget } from '../extension/core/api/types.js';

/** What any part of the panel can ask for. */
export interface Actions {
  go: (route: Route) => void;
  openSource: (target: SourceTarget) => void;
  copy: (text: string, what: string) => void;
}

export const ActionsContext = createContext<Actions>({ go() {}, openSource() {}, copy() {} });

export const useActions = (): Actions => useContext(ActionsContext);
