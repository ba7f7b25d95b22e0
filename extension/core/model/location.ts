/** A place in a file on this machine, counted from 1. */
export interface Location {
  file: string;
  line: number;
  column: number;
}
