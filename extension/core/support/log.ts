export type Log = (message: string) => void;

export const messageOf = (error: unknown): string => (error instanceof Error ? error.message : String(error));
