// The adapters' entries, and `register`, for runtimes that have no sockets or files.
import type * as Otel from '../adapters/otel.js';
import type * as Positronic from '../adapters/positronic.js';
import type * as Procedures from '../adapters/ts-procedures.js';

export const instrumentOtel: typeof Otel.instrumentOtel = () => {};

export const positronicAdapter: typeof Positronic.positronicAdapter = () => ({ dispatch: () => {} });

export const traceProcedures: typeof Procedures.traceProcedures = (factory) => factory;
