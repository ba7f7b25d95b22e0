// A rejection is a failure that refused the caller's input. It is the flow doing its job, and so counts as no fault.
import { errorMessage, errorName } from '../../../observer/src/protocol/display.js';
import type { StepKind } from '../../../observer/src/protocol/events.js';
import { dataKeys, isFields, type Fields, type Value } from '../../../observer/src/protocol/values.js';

/** What Zod, Valibot, Yup, Joi, ArkType, Superstruct and Effect's schemas throw. */
const SCHEMA_ERROR = /^(?:\$?ZodError|ValiError|ValidationError|TraversalError|StructError|ParseError)$/;
const BARE_KEYS = ['name', 'message', 'stack'];

/** Mongoose refuses a document that the app itself built, with a `ValidationError` of its own. */
const isMongooses = (error: Fields): boolean =>
  isFields(error.errors) || /^\w+ validation failed: /.test(errorMessage(error));

/** Prose's lists the fields at fault. Spans and `redact` functions may leave nothing but the name to go by. */
const isProses = (error: Fields): boolean =>
  Array.isArray(error.issues)
    ? error.issues.every((issue) => isFields(issue) && issue.field !== undefined)
    : dataKeys(error).every((key) => BARE_KEYS.includes(key));

/** Outside a `validate` step, a schema's error is about some other data, such as a provider's answer. */
export function isRejection(error: Value | undefined, stepKind: StepKind | undefined): boolean {
  const name = errorName(error);
  if (name === 'ProcedureValidationError') return true;
  if (!isFields(error) || !SCHEMA_ERROR.test(name) || isMongooses(error)) return false;
  return stepKind === 'validate' || (name === 'ValidationError' && isProses(error));
}
