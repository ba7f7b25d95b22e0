// An ORM's record is shown as its data, without the bookkeeping around it.
import { isObject, ownValue, peek, peekText } from '../reflect.js';
import type { Reader } from './reading.js';

/** Mongoose gives a nested object the whole document's data, and the path to its own part. */
function mongooseData(document: object): unknown {
  const nestedPath = peekText(ownValue(document, '$__'), 'nestedPath');
  const keys = nestedPath ? nestedPath.split('.') : [];
  return keys.reduce((data, key) => peek(data, key), ownValue(document, '_doc'));
}

export const readRecord: Reader = (object, className) => {
  if (Object.hasOwn(object, '$__')) {
    const fields = mongooseData(object);
    const modelName = peekText(peek(object, 'constructor'), 'modelName');
    return isObject(fields) ? { kind: 'fields', class: modelName || className, fields } : undefined;
  }
  // Sequelize
  const fields = Object.hasOwn(object, '_previousDataValues') && ownValue(object, 'dataValues');
  return isObject(fields) ? { kind: 'fields', class: className, fields } : undefined;
};
