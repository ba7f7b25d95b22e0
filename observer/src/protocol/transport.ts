// How an observer and a console find each other, and what they exchange besides events.

/** Raised only for a change that an older reader would misread. New event types and fields need no new version. */
export const PROTOCOL_VERSION = 1;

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
}

/** The first line on a socket and in a spool. */
export interface Hello {
  type: 'hello';
  protocol: number;
  process: ProcessInfo;
}

/** The last line of a spool whose thread ended in good order. */
export interface Goodbye {
  type: 'goodbye';
}

/** From the console. The first one asks for everything after `seq`. */
export interface Acknowledgement {
  type: 'ack';
  seq: number;
}

export interface DiscoveryFile {
  protocol: number;
  port: number;
  token: string;
  process: ProcessInfo;
}

/** A running console's notice that it will read spools for these folders. */
export interface Announcement {
  pid: number;
  host: string;
  roots: string[];
}

/** What the preload tells the launcher of a traced command, so that silence can be explained. */
export interface LaunchNote {
  saw: 'start' | 'production' | 'prose' | 'flow';
  pid: number;
  script: string;
}
