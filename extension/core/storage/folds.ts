import type { Execution } from '../model/execution.js';
import { getOrAdd, setNewest } from '../support/maps.js';

const MOST_PAUSED = 1000;

/** The executions that are kept folded, so that their next event, or the next look at them, needs no reading of events. */
export class Folds {
  private readonly running = new Map<string, Execution>();
  /** For each process instance, its running executions that have not been cut off. */
  private readonly active = new Map<string, Set<Execution>>();
  /** Those that wait, or whose ending was a guess, and so are likely to go on. */
  private readonly paused = new Map<string, Execution>();
  private latest: Execution | undefined;

  get(id: string): Execution | undefined {
    return this.running.get(id) ?? (this.latest?.id === id ? this.latest : this.paused.get(id));
  }

  getRunning(id: string): Execution | undefined {
    return this.running.get(id);
  }

  /** Keeps an execution that an event has gone to, for as long as its status calls for. */
  keep(execution: Execution, instance: string): void {
    const { id, status } = execution;
    if (status === 'running') {
      this.running.set(id, execution);
      getOrAdd(this.active, instance, () => new Set()).add(execution);
      return;
    }
    this.drop(id, instance);
    if (status === 'waiting' || execution.uncertain) setNewest(this.paused, id, execution, MOST_PAUSED);
    this.latest = execution;
  }

  /** Keeps an execution that has been opened, until another is. */
  keepLatest(execution: Execution | undefined): void {
    this.latest = execution;
  }

  /** The running executions of this instance, or of all. Each is given once, until it is kept again. */
  takeActive(instance?: string): Execution[] {
    const instances = instance === undefined ? [...this.active.keys()] : [instance];
    const executions = instances.flatMap((each) => [...(this.active.get(each) ?? [])]);
    for (const each of instances) this.active.delete(each);
    return executions;
  }

  drop(id: string, instance: string): void {
    const running = this.running.get(id);
    if (running) this.active.get(instance)?.delete(running);
    this.running.delete(id);
    this.paused.delete(id);
    if (this.latest?.id === id) this.latest = undefined;
  }
}
