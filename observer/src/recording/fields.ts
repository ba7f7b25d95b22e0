/**
 * What redaction may do to a field of an event.
 * - `ours`: nothing. It is a number, a flag, an id or a word of the protocol, or a place in the source.
 * - `name`: the app chose it, and the console looks it up in the source, so only unmistakable secrets are taken out.
 * - `text`: the app's data.
 */
export type Role = 'ours' | 'name' | 'text';

const FIELDS: Record<Role, string> = {
  ours: `type id t ts ms call branch attempt maxAttempts start depth dropped status by unpublished runtime site parent
    merged uncertain resumed altered unset stateOff fromStore isImported condition inCondition seesConditions
    number protocol driver isPartial passed testFile unseenDrivers drivers options capture isAborted isBehindDeps`,
  name: 'flow step plan rerun',
  text: 'callerId runId name channel level testName',
};

const ROLES = new Map(
  Object.entries(FIELDS).flatMap(([role, fields]) =>
    fields.split(/\s+/).map((field) => [field, role as Role] as const),
  ),
);

/** A field that has no role is scrubbed as a value is, so one that is added to an event is safe until it is listed here. */
export const roleOf = (field: string): Role | undefined => ROLES.get(field);
