// Source can hold credentials, so its text is never written to the per-user directory. Following a frame needs only
// the shape of a text: which lines are equal, and where its words and its punctuation are. Scrambling keeps those.
import { quietly } from '../../../../observer/src/shared/quietly.js';
import { setNewest } from '../../support/maps.js';
import type { Version } from './version.js';

/** Shorter words are left, since their stand-ins would often be equal. */
const WORD = /[\p{L}\p{N}_$]{4,}/gu;
/** By these a frame is known to be at a call. */
const KEYWORDS = new Set(['await', 'super']);
const MOST_REMEMBERED = 3;

/** Letters that depend on the whole word, and that hold only 32 bits of it. */
function standInFor(word: string): string {
  if (KEYWORDS.has(word)) return word;
  let hash = 2166136261;
  for (let at = 0; at < word.length; at++) hash = Math.imul(hash ^ word.charCodeAt(at), 16777619);
  let letters = '';
  while (letters.length < word.length) {
    hash = Math.imul(hash ^ (hash >>> 15), 2246822519) + 1;
    letters += String.fromCharCode(97 + ((hash >>> 8) % 26));
  }
  return letters;
}

/** Each frame of a stack asks for the same few texts again, and a bundle's is large. */
function remembering(work: (text: string) => string): (text: string) => string {
  const results = new Map<string, string>();
  return (text) => {
    const result = results.get(text) ?? work(text);
    setNewest(results, text, result, MOST_REMEMBERED);
    return result;
  };
}

/** Equal words stay equal, and every line and column stays where it is. */
export const scramble = remembering((text) => text.replace(WORD, standInFor));

const scrambleMap = remembering((json) => {
  const revive = (key: string, value: unknown): unknown =>
    (key === 'sourcesContent' || key === 'names') && Array.isArray(value)
      ? value.map((text: unknown) => (typeof text === 'string' ? scramble(text) : null))
      : value;
  return quietly(() => JSON.stringify(JSON.parse(json, revive))) ?? '';
});

/** A scrambled text must only be compared with another one, and must not be scrambled again. */
export function scrambled(version: Version): Version {
  const { text, map } = version;
  return { ...version, text: scramble(text), map: map && { ...map, json: scrambleMap(map.json) } };
}
