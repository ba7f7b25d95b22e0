// Secrets whose own key is innocent, and that something beside them names.
import { peek, peekItems, peekText } from '../reflect.js';
import type { SecretNames } from './names.js';
import { isPlaceholder, isSecretUnderDoubtfulName } from './ordinary.js';
import { findSqlSecrets } from './sql.js';

/** In `{ path: 'password', value }`, a label names a value. Validators and name-value lists spell both in many ways. */
const LABEL_KEY = /^(?:[a-z]*(?:name|key|path)|field|param|property|header|label)$/i;
const VALUE_KEY = /^(?:[a-z]*value|values|input|received|actual)$/i;
const STATEMENT_KEYS = ['sql', 'query', 'text', 'statement'];
const PARAMETERS_KEY = /^(?:params|parameters|bindings|bind|values|args)$/;
/** A list under one of these keys holds only names. */
const NAMES_KEY =
  /(?:path|column|field|key|name|attribute|scope|tag|required|select|include|exclude|omit|enum|option)s?$/i;
const PAIRS_KEY = /header|arg|entries|pairs|command/i;
const COMMON_FIELD = /^(?:id|email|user(?:name)?|name|role|salt|login|text|string|asc|desc)$/i;
const MOST_LABEL_KEYS = 40;
/** The members of a JSON Web Key that make it private. Such a key is known by its `kty`. */
export const PRIVATE_JWK_MEMBERS = 'd|p|q|dp|dq|qi|k|priv';
const PRIVATE_JWK_KEY = new RegExp(`^(?:${PRIVATE_JWK_MEMBERS})$`);

/** Whether `secretByNeighbour` could hide anything under this key. */
export const mayBeNamedByNeighbour = (key: string): boolean =>
  key === 'number' || VALUE_KEY.test(key) || PARAMETERS_KEY.test(key) || PRIVATE_JWK_KEY.test(key);

/** Beside a user's name, a `pass` is a password whatever it looks like. */
export const isLoginPassword = (keys: readonly string[], key: string, value: unknown): boolean =>
  key === 'pass' && typeof value === 'string' && (keys.includes('user') || keys.includes('username'));

const isCardNumber = (value: unknown): boolean =>
  (typeof value === 'string' || typeof value === 'number') && /^[\d -]{12,23}$/.test(String(value));

function labelsSecret(label: unknown, value: unknown, names: SecretNames): boolean {
  const parts = typeof label === 'string' ? label.split(/[./[\]]/, 20) : peekItems(label, 20);
  return parts.some((part) => {
    const secrecy = typeof part === 'string' ? names.ofLabel(part) : 'none';
    return secrecy === 'secret' || (secrecy === 'doubtful' && isSecretUnderDoubtfulName(value));
  });
}

/**
 * What the other fields of an object make of one of its fields: `true` if it is a secret, or the positions of the
 * secrets among its items. `holderKey` is the key under which the object itself stands.
 */
export function secretByNeighbour(
  object: object,
  keys: readonly string[],
  key: string,
  holderKey: unknown,
  names: SecretNames,
): boolean | ReadonlySet<number> {
  if (PRIVATE_JWK_KEY.test(key)) return keys.includes('kty');
  const value = peek(object, key);
  if (key === 'number')
    return (
      typeof holderKey === 'string' && /card$/i.test(holderKey) && isCardNumber(value) && !names.isExempt('cardNumber')
    );
  const isLabelled = (label: string): boolean =>
    LABEL_KEY.test(label) && labelsSecret(peek(object, label), value, names);
  if (VALUE_KEY.test(key) && keys.slice(0, MOST_LABEL_KEYS).some(isLabelled)) return true;
  if (!PARAMETERS_KEY.test(key) || !Array.isArray(value)) return false;
  // Redis's AUTH ends in the password.
  if (/^auth$/i.test(peekText(object, 'name') || peekText(object, 'command')))
    return new Set([peekItems(value, 3).length - 1]);
  const statement = STATEMENT_KEYS.map((name) => peekText(object, name)).find(Boolean);
  return statement !== undefined && new Set(findSqlSecrets(statement, names).parameters);
}

/** Whether an item may name the next one. This is the quick test that spares most lists `secretItems`. */
export const mayNameNextItem = (item: unknown, names: SecretNames): boolean =>
  typeof item === 'string' && names.ofLabel(item) !== 'none';

/** `['id', 'password', 'email']` is a list of columns, and not of names with their values. */
function holdsOnlyNames(items: readonly unknown[], holderKey: unknown, names: SecretNames): boolean {
  if (typeof holderKey === 'string' && PAIRS_KEY.test(holderKey)) return false;
  if (typeof holderKey === 'string' && NAMES_KEY.test(holderKey)) return true;
  if (!items.every((item) => typeof item === 'string' && /^[a-z_]{1,40}$/i.test(item))) return false;
  const second = String(items[1]);
  return items.length !== 2 || COMMON_FIELD.test(second) || names.ofLabel(second) !== 'none';
}

/** The positions of the items that the item before names as a secret: in header lists, pairs and command lines. */
export function secretItems(items: readonly unknown[], holderKey: unknown, names: SecretNames): Set<number> {
  const positions = new Set<number>();
  const isListOfNames = holdsOnlyNames(items, holderKey, names);
  items.forEach((item, index) => {
    const next = items[index + 1];
    if (typeof item !== 'string' || positions.has(index) || !/^-{0,2}[\w.-]+$/.test(item)) return;
    // Redis takes `AUTH [user] password`, and `HELLO 3 AUTH user password`.
    const isRedisAuth = item === 'AUTH' || (item === 'auth' && index < 2 && items.length > 2 && !isListOfNames);
    if (isRedisAuth) return void positions.add(Math.min(index + 2, items.length - 1));
    const secrecy = names.ofLabel(item);
    if (secrecy === 'none' || (isListOfNames && !/^(?:Authorization|Cookie)$/.test(item))) return;
    if (typeof next === 'string' && (isPlaceholder(next) || (item.startsWith('-') && next.startsWith('--')))) return;
    if (secrecy === 'secret' || isSecretUnderDoubtfulName(next)) positions.add(index + 1);
  });
  return positions;
}
