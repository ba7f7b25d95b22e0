export const PROSE_PACKAGE = '@celom/prose';

/** Vitest never imports the bare name, so Prose is also known by its file. */
export const PROSE_ENTRY = /[\\/](?:@|%40)celom[\\/]prose[\\/]dist[\\/]index\.js(?:\?|$)/;

/** The global that Prose's module calls with its exports. */
export const ATTACH_KEY = 'prose-observer.attach';
