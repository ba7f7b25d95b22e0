import { createContext } from 'preact';
import { useContext } from 'preact/hooks';
import type { ExportTarget } from '../extension/core/features/export.js';
import type { ReplayTarget } from '../extension/core/features/replay/batch.js';
import type { RowRef } from '../extension/core/model/row-ref.js';
import type { WarningKey } from '../extension/core/model/warning-kinds.js';
import type { HostAction } from '../extension/core/panel/messages.js';
import type { Route } from '../extension/core/present/route.js';
import type { SourceTarget } from '../extension/core/workspace/locator.js';

/** What any part of the panel can ask for. A request that fails says why in a toast. */
export interface Actions {
  go: (route: Route) => void;
  openSource: (target: SourceTarget) => void;
  copy: (text: string, what: string) => void;
  copyPrompt: (execution: string) => void;
  pin: (execution: string, isPinned: boolean) => void;
  mute: (flow: string, warning: WarningKey, isMuted: boolean) => void;
  exportTrace: (target: ExportTarget) => void;
  replay: (target: ReplayTarget) => void;
  stopReplay: () => void;
  acceptReplay: (executions: string[]) => void;
  /** Shows an execution beside its replay. */
  openReplay: (execution: string) => void;
  perform: (action: HostAction, row?: RowRef) => void;
}

export const ActionsContext = createContext<Actions | undefined>(undefined);

export const useActions = (): Actions => useContext(ActionsContext)!;
