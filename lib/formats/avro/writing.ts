// The Avro schema of a field, and its values as bytes.
import { PipelineError } from '../../base/errors';
import { refuseExtraFields, typeTest, wrongValue } from '../../schema/conformity';
import type { Field, Fields, FieldType } from '../../schema/field';
import { mismatch, quoted } from '../../schema/mismatch';
import { fitsInt64 } from '../../schema/numbers';
import { assertWellFormed } from '../line-encoder';
import { type Convert, scalarEncoder } from './scalars';
import { parseSchema, UNIT_NAMES } from './types';
import { Wire } from './wire';

export const FULL_NAME = /^[A-Za-z_]\w*(?:\.[A-Za-z_]\w*)*$/;

/** `name` is that of its record. One inside is named after its place: `Row.address.Record`. */
export function schemaOf({ type, isNullable }: Field, name: string, namespace: string = name): unknown {
  const schema = typeSchema(type, name, namespace);
  return isNullable ? ['null', schema] : schema;
}

function typeSchema(type: FieldType, name: string, namespace: string): unknown {
  const logical = (base: string, logicalType: string): object => ({ type: base, logicalType });
  switch (type.kind) {
    case 'byte':
    case 'int16':
    case 'int32':
      return 'int';
    case 'int64':
      return 'long';
    case 'uint64':
      return { ...logical('bytes', 'decimal'), precision: 20, scale: 0 };
    case 'numeric':
      return { ...logical('bytes', 'decimal'), precision: type.precision, scale: type.scale };
    case 'decimal':
      return 'string';
    case 'uuid':
      return logical('string', 'uuid');
    case 'date':
      return logical('int', 'date');
    case 'datetime':
      return logical('long', 'timestamp-millis');
    case 'timestamp':
      return logical('long', `${type.utc ? '' : 'local-'}timestamp-${UNIT_NAMES[type.unit]}`);
    case 'time':
      if (type.unit === 'ns') throw new PipelineError("Avro has no time of day in nanoseconds. Use the unit 'us'.");
      return logical(type.unit === 'ms' ? 'int' : 'long', `time-${UNIT_NAMES[type.unit]}`);
    case 'array':
      return { type: 'array', items: schemaOf(type.item, name, namespace) };
    case 'map':
      if (type.key.type.kind === 'string') return { type: 'map', values: schemaOf(type.value, name, namespace) };
      return { type: 'array', items: recordSchema({ key: type.key, value: type.value }, name, namespace) };
    case 'row':
      return recordSchema(type.fields, name, namespace);
    default:
      return type.kind;
  }
}

function recordSchema(fields: Fields, name: string, namespace: string): object {
  const members = Object.entries(fields).map(([key, field]) => {
    const column = field.column ?? key;
    if (!FULL_NAME.test(column) || column.includes('.')) {
      throw new PipelineError(
        `Avro cannot have a column named ${quoted(column)}: a name is made of the letters A to Z, digits and _, and ` +
          "starts with no digit.\nGive the field another with .from('name').",
      );
    }
    const inner = `${namespace}.${column}`;
    // The default lets other readers add the column to files that lack it.
    return {
      name: column,
      type: schemaOf(field, `${inner}.Record`, inner),
      ...(field.isNullable && { default: null }),
    };
  });
  return { type: 'record', name, fields: members };
}

/** The function throws for a value that the field cannot hold. */
export function valueEncoder(field: Field): (value: unknown) => Buffer {
  const wire = new Wire(parseSchema(schemaOf(field, 'Row')));
  const convert = toWire(field, '');
  return (value) => wire.encode(convert(value as never));
}

function toWire(field: Field, path: string): Convert {
  const place = path === '' ? 'The value' : `Field ${path}`;
  const [fits, convert] = [typeTest(field, true), uncheckedToWire(field, path, place)];
  return (value) => {
    if (value === null && field.isNullable) return null;
    if (!fits(value)) throw wrongValue(place, field, value);
    return convert(value);
  };
}

function uncheckedToWire(field: Field, path: string, place: string): Convert {
  const { type } = field;
  switch (type.kind) {
    case 'row': {
      const prefix = path === '' ? '' : `${path}.`;
      const members = Object.entries(type.fields).map(([name, member], at) => ({
        name,
        key: `f${at}`,
        convert: toWire(member, prefix + name),
      }));
      return (row: Record<string, never>) => {
        const record: Record<string, unknown> = {};
        for (const { name, key, convert } of members) record[key] = convert(row[name]);
        refuseExtraFields(row, type.fields, `Field ${prefix}`);
        return record;
      };
    }
    case 'array': {
      const convert = toWire(type.item, `${path}[]`);
      return (items: never[]) => Array.from(items, (item) => convert(item));
    }
    case 'map': {
      const [key, value] = [toWire(type.key, `${path}.key`), toWire(type.value, `${path}.value`)];
      return (map: Map<never, never>) => Array.from(map, (entry) => ({ f0: key(entry[0]), f1: value(entry[1]) }));
    }
    case 'string':
      return (text: string) => (assertWellFormed(text, place), text);
    case 'timestamp': {
      const encode = scalarEncoder(type);
      return (value) => {
        const count = encode(value);
        if (typeof count !== 'bigint' || fitsInt64(count)) return count;
        throw mismatch(
          place,
          field,
          String(value),
          "Avro counts nanoseconds only from 1677 to 2262. Use the unit 'us'.",
        );
      };
    }
    default:
      return scalarEncoder(type);
  }
}
