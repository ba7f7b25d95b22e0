import { consoleObserver, type ConsoleObserverImpl } from 'prose-observer';

/** All the code that the console needs. Started with `Prose: Run with Console`, an app needs none. */
export const observer: ConsoleObserverImpl = consoleObserver();
