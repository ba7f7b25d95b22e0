export const PROSE_PACKAGE = '@celom/prose';

export const PROSE_ENTRY = /[\\/](?:@|%40)celom[\\/]prose[\\/]dist[\\/]index\.js(?:\?|$)/;

/** The global that Prose's module calls with its exports. The preloads of all versions know each other by it. */
export const ATTACH_KEY = 'prose-observer.attach';
