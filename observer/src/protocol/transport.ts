// How an observer and a console find each other, and what they exchange besides events.

/** Raised only for a change that an older reader would misread. New event types and fields need no new version. */
export const PROTOCOL_VERSION = 1;

/** How much of its latest events a thread holds for consoles that are late or slow. */
export const BACKLOG_BYTES = 16 * 2 ** 20;
/** How much of its latest events a thread leaves on disk. */
export const SPOOL_BYTES = 256 * 2 ** 20;
/** The most memory that a thread's transport keeps alive: the backlog, what is rescued from it, and its sockets' buffers. */
export const TRANSPORT_MEMORY_BYTES = 24 * 2 ** 20;

/** How far a process instance has got: its latest event, and the `N` of its latest execution, whose id is `INSTANCE-N`. */
export interface Reach {
  seq: number;
  executions: number;
}

/** Where a console puts what it reads. One that keeps `nothing`, such as `search`, does not stand in for the spool. */
export type Keeping = 'disk' | 'memory' | 'nothing';

export const SPOOL_FAULTS = ['full', 'unwritable', 'expired'] as const;
/** Why a spool lacks events. */
export type SpoolFault = (typeof SPOOL_FAULTS)[number];

export interface ProcessInfo {
  /** Unique to one thread of one run of a process. */
  instance: string;
  pid: number;
  host: string;
  name: string;
  cwd: string;
  /** The script only: arguments can hold secrets. */
  command: string;
  /** The folder that a console launched this process for. */
  workspace?: string;
  /** Tells the processes of one traced command from others. */
  launch?: string;
  thread?: number;
  testRunner?: string;
  /** In epoch milliseconds. It tells which version of a file the process loaded. */
  startedAt?: number;
}

/** The first line on a socket and in each part of a spool. */
export interface Hello {
  type: 'hello';
  protocol: number;
  process: ProcessInfo;
  /** On a socket: the latest event so far, by which a console knows when it has caught up. */
  seq?: number;
  /** In a spool: the latest reason for which it has dropped events. */
  fault?: SpoolFault;
}

/** The last line of a spool whose thread ended in good order. */
export interface Goodbye {
  type: 'goodbye';
}

/** From the console. The first one asks for everything after `seq`. */
export interface Acknowledgement {
  type: 'ack';
  seq: number;
  /** `disk`, if it is left out. */
  keeps?: Keeping;
  /** The console reads this thread's spool too, and merges the two. */
  readsSpool?: boolean;
}

/** From the console: every reader has the spool up to `seq`, so the observer may delete that much of it. */
export interface Release {
  type: 'release';
  seq: number;
}

export interface DiscoveryFile {
  protocol: number;
  port: number;
  token: string;
  process: ProcessInfo;
}

/** Where a console is in a spool: the part that it has open, and how many bytes of that it has read. */
export interface Receipt {
  part: number;
  offset: number;
}

/** A running console's notice that it will read spools for these folders. */
export interface Announcement {
  pid: number;
  host: string;
  roots: string[];
  /** Left out by consoles that give no receipts. */
  keeps?: Keeping;
  /** It reads only the processes of this traced command. */
  launch?: string;
  /** By instance. A launcher, which only asks that spools be written, has none. */
  receipts?: Record<string, Receipt>;
}

export type Sighting =
  /** The preload is at work in this runtime. */
  | 'start'
  /** Tracing is off by `NODE_ENV`. */
  | 'production'
  /** Tracing is off by `PROSE_CONSOLE`. */
  | 'off'
  | 'prose'
  | 'flow'
  /** This file holds Prose in a form that the preload cannot rewrite. */
  | 'unknown'
  /** This file holds Prose, and was run in a sandbox without Node. */
  | 'sandbox'
  /** The process started a command that names this runtime. */
  | 'child'
  /** This runtime's permissions forbid tracing. */
  | 'restricted'
  /** The process is itself a launcher, and what it starts reports to it. */
  | 'launcher'
  /** The preload arrived without its settings. */
  | 'unsettled';

/** What the preload tells the launcher of a traced command, so that silence can be explained. */
export interface LaunchNote {
  saw: Sighting;
  pid: number;
  script: string;
  /** The runtime or the file that the sighting is of. */
  about?: string;
}

/** Tells the launcher of executions that no console will get. A later note for the same instance and fault replaces this one. */
export interface LossNote {
  saw: 'loss';
  pid: number;
  script: string;
  instance: string;
  name: string;
  fault: SpoolFault;
  executions: number;
}
