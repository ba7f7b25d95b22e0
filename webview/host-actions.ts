import type { Excerpt } from '../extension/core/panel/messages.js';
import type { Actions } from './actions.js';
import { request } from './host.js';
import type { ToastMessage } from './parts/Toast.js';

function download({ name, text }: { name: string; text: string }): void {
  const href = URL.createObjectURL(new Blob([text], { type: 'application/jsonl' }));
  Object.assign(document.createElement('a'), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** The actions that the host carries out, or leaves to the page where it has no clipboard, editor or disk. */
export function hostActions(
  setToast: (message: ToastMessage | undefined) => void,
  setExcerpt: (excerpt: Excerpt | undefined) => void,
  go: Actions['go'],
): Actions {
  const complain = (error: Error): void => setToast({ text: error.message, isProblem: true });
  const copy: Actions['copy'] = (text, what) =>
    void request('copy', text)
      .then((isDone) => (isDone ? undefined : navigator.clipboard.writeText(text)))
      .then(() => setToast({ text: `Copied ${what}` }), complain);
  return {
    go,
    copy,
    replay: (target) => void request('replay', target).then(() => go({ view: 'replay' }), complain),
    stopReplay: () => void request('stopReplay').catch(complain),
    acceptReplay: (executions) => void request('acceptReplay', executions).catch(complain),
    openReplay: (a) => void request('openReplay', a).then((b) => go({ view: 'compare', a, b }), complain),
    copyPrompt: (execution) => void request('prompt', execution).then((text) => copy(text, 'the prompt'), complain),
    openSource: (target) =>
      void request('openSource', target).then((opened) => {
        setExcerpt(opened.excerpt);
        setToast(opened.problem === undefined ? undefined : { text: opened.problem, isProblem: true });
      }, complain),
    pin: (execution, isPinned) => void request('pin', execution, isPinned).catch(complain),
    mute: (flow, warning, isMuted) => void request('mute', flow, warning, isMuted).catch(complain),
    exportTrace: (target) => void request('exportTrace', target).then((file) => file && download(file), complain),
    perform: (action, row) => void request('perform', action, row).catch(complain),
  };
}
