// Explains a query that is valid, and may not mean what its writer thinks.
import { clip, plural } from '../../../../observer/src/protocol/display.js';
import type { ExecutionStore } from '../../storage/store.js';
import { COMPARISONS, didYouMean, type Clause, type FieldTerm, type Term } from './query.js';
import { nameTest, processNames } from './summary-match.js';

const MOST_NAMES = 8;
const LONGEST_NAME = 60;

function wordHint(text: string, hasOr: boolean): string | undefined {
  const start = `${text} is looked for as text.`;
  if (/^(or|\|\|?)$/i.test(text)) return `${start} For either of two terms, write OR in capitals.`;
  if (/^(and|&&?)$/i.test(text)) return `${start} Leave it out, since every term must hold anyway.`;
  if (/^not$/i.test(text)) return `${start} To negate a term, put - in front, as in -status:failed.`;
  if (/^\.(length|size)\b/.test(text)) return `${start} To compare a length, write a path, as in state.items.length>2.`;
  if (/^(input|state|result|output|error)[.[]/.test(text))
    return `${start} To look at that path, add a comparison, as in state.items[0].qty=1.`;
  if (text.startsWith('(') && (hasOr || /^\(\w+[.:<>=]/.test(text)))
    return `${start} Parentheses do not group terms. OR joins the two terms beside it.`;
  return undefined;
}

function spellingHint(term: Term, hasOr: boolean): string | undefined {
  if (term.kind === 'text') return term.isQuoted ? undefined : wordHint(term.text, hasOr);
  if (term.kind === 'measure' || (term.kind === 'path' && term.isQuoted) || !/^[<>=]/.test(term.text)) return undefined;
  const remedy = term.kind === 'path' ? `The comparisons are ${COMPARISONS}.` : `Write ${term.field}: and a name.`;
  return `${term.source} compares with the text "${term.text}". ${remedy}`;
}

/** For what other query languages would read as syntax, and this one reads as text. */
export function spellingHints(clauses: Clause[]): string[] {
  const hasOr = clauses.some((clause) => clause.length > 1);
  return [...new Set(clauses.flat().flatMap((term) => spellingHint(term, hasOr) ?? []))];
}

function namesOf(store: ExecutionStore, field: FieldTerm['field']): string[] | undefined {
  if (field === 'flow') return [...store.flows().keys()];
  if (field !== 'step' && field !== 'process') return undefined;
  const summaries = [...store.flows().values()].flat();
  if (field === 'step') return [...new Set(summaries.map(({ stepNames }) => stepNames))].flat();
  return [...new Set(summaries.map(({ process }) => process))].flatMap(processNames);
}

function nameHint(store: ExecutionStore, { field, text }: FieldTerm): string | undefined {
  const names = [...new Set(namesOf(store, field))].filter(Boolean);
  if (!names.length || names.some(nameTest(text))) return undefined;
  const listed = names.slice(0, MOST_NAMES).map((name) => clip(name, LONGEST_NAME));
  const rest = names.length > MOST_NAMES ? `, and ${plural(names.length - MOST_NAMES, 'other')}` : '';
  const remedy = didYouMean(text, names) || ` The names are ${listed.join(', ')}${rest}.`;
  return `No execution has a ${field} named ${text}.${remedy}`;
}

function missHint(store: ExecutionStore, term: Term): string | undefined {
  if (term.isNegated) return undefined;
  if (term.kind === 'field') return nameHint(store, term);
  if (term.kind !== 'path' || term.operator !== '=' || term.looksWithin || !/^\p{L}/u.test(term.text)) return undefined;
  return `${term.source} asks for the whole value, in that letter case. For a part of it, use ~.`;
}

/** For a query that found nothing. */
export function missHints(store: ExecutionStore, clauses: Clause[]): string[] {
  return [...new Set(clauses.flat().flatMap((term) => missHint(store, term) ?? []))];
}
