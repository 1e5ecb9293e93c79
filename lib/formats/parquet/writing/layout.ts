import { PipelineError } from '../../../base/errors';
import { Field, type Fields, type FieldType, type MomentType } from '../../../schema/field';
import type { DecimalSize } from '../decimals';
import { type SchemaElement, TIME_UNITS } from '../metadata';

/** A field, and where a file holds it. */
export type Slot = {
  readonly field: Field;
  /** As the option `decimals` names it, and as errors do. */
  readonly key: string;
  readonly place: string;
  /** The names of the schema's elements, from below the root down to it. */
  readonly path: string[];
  /** The level from which its value is not null. */
  readonly definition: number;
  /** How many lists it is in. */
  readonly repetition: number;
} & (
  | { readonly kind: 'leaf'; readonly index: number; readonly element: SchemaElement }
  | { readonly kind: 'list'; readonly item: Slot }
  | { readonly kind: 'struct'; readonly fields: Fields; readonly members: Members }
);

export type Leaf = Extract<Slot, { kind: 'leaf' }>;
export type Members = readonly (readonly [name: string, slot: Slot])[];

export interface Layout {
  readonly fields: Fields;
  readonly members: Members;
  /** The file's schema, depth first. */
  readonly elements: SchemaElement[];
  readonly leaves: readonly Leaf[];
}

type Parent = Pick<Slot, 'path' | 'definition' | 'repetition'>;
type Annotations = Omit<SchemaElement, 'name'>;

const DEFAULT_DECIMAL: DecimalSize = { precision: 38, scale: 9 };

type Varied = 'array' | 'row' | 'map' | 'decimal' | 'numeric' | 'time' | 'timestamp';

const TYPES: Readonly<Record<Exclude<FieldType['kind'], Varied>, Annotations>> = {
  boolean: { type: 'BOOLEAN' },
  byte: { type: 'INT32', converted_type: 'INT_8', logicalType: { INTEGER: { bitWidth: 8, isSigned: true } } },
  int16: { type: 'INT32', converted_type: 'INT_16', logicalType: { INTEGER: { bitWidth: 16, isSigned: true } } },
  int32: { type: 'INT32' },
  int64: { type: 'INT64' },
  uint64: { type: 'INT64', converted_type: 'UINT_64', logicalType: { INTEGER: { bitWidth: 64, isSigned: false } } },
  uuid: { type: 'FIXED_LEN_BYTE_ARRAY', type_length: 16, logicalType: { UUID: {} } },
  date: { type: 'INT32', converted_type: 'DATE', logicalType: { DATE: {} } },
  float: { type: 'FLOAT' },
  double: { type: 'DOUBLE' },
  bytes: { type: 'BYTE_ARRAY' },
  string: { type: 'BYTE_ARRAY', converted_type: 'UTF8', logicalType: { STRING: {} } },
  datetime: {
    type: 'INT64',
    converted_type: 'TIMESTAMP_MILLIS',
    logicalType: { TIMESTAMP: { isAdjustedToUTC: true, unit: { MILLIS: {} } } },
  },
};

export function layoutOf(fields: Fields, decimals: Readonly<Record<string, DecimalSize>>): Layout {
  const elements: SchemaElement[] = [{ name: 'schema', num_children: Object.keys(fields).length }];
  const leaves: Leaf[] = [];
  const unusedSizes = new Set(Object.keys(decimals));

  function membersOf(inner: Fields, parent: Parent, prefix: string): Members {
    return Object.entries(inner).map(([name, field]) => [
      name,
      slotOf(field, field.column ?? name, parent, prefix + name),
    ]);
  }

  function slotOf(field: Field, name: string, parent: Parent, key: string): Slot {
    const { type } = field;
    const { repetition } = parent;
    const path = [...parent.path, name];
    const definition = parent.definition + Number(field.isNullable);
    const slot = { field, key, place: `Field ${key}`, path, definition, repetition };
    const element: SchemaElement = { name, repetition_type: field.isNullable ? 'OPTIONAL' : 'REQUIRED' };
    elements.push(element);
    if (type.kind === 'row') {
      element.num_children = Object.keys(type.fields).length;
      return { ...slot, kind: 'struct', fields: type.fields, members: membersOf(type.fields, slot, `${key}.`) };
    }
    if (type.kind === 'array') {
      Object.assign(element, { num_children: 1, converted_type: 'LIST', logicalType: { LIST: {} } });
      elements.push({ name: 'list', repetition_type: 'REPEATED', num_children: 1 });
      const list = { path: [...path, 'list'], definition: definition + 1, repetition: repetition + 1 };
      return { ...slot, kind: 'list', item: slotOf(type.item, 'element', list, `${key}[]`) };
    }
    if (type.kind === 'map') {
      Object.assign(element, { num_children: 1, converted_type: 'MAP', logicalType: { MAP: {} } });
      const entry = new Field({ kind: 'row', fields: { key: type.key.from('key'), value: type.value.from('value') } });
      const first = elements.length;
      const item = slotOf(entry, 'key_value', { path, definition: definition + 1, repetition: repetition + 1 }, key);
      elements[first].repetition_type = 'REPEATED';
      return { ...slot, kind: 'list', item };
    }
    if (type.kind === 'numeric') Object.assign(element, decimalType(type));
    else if (type.kind === 'time' || type.kind === 'timestamp') Object.assign(element, clockType(type));
    else if (type.kind !== 'decimal') Object.assign(element, TYPES[type.kind]);
    else Object.assign(element, decimalType(unusedSizes.delete(key) ? decimals[key] : DEFAULT_DECIMAL));
    leaves.push({ ...slot, kind: 'leaf', index: leaves.length, element });
    return leaves[leaves.length - 1];
  }

  const members = membersOf(fields, { path: [], definition: 0, repetition: 0 }, '');
  for (const key of unusedSizes) {
    throw new PipelineError(
      `The decimals of parquet() name "${key}", which is no decimal field of the schema. ` +
        'A nested field is named as in "total.net" or "items[].price".',
    );
  }
  return { fields, members, elements, leaves };
}

function clockType({ kind, unit, utc }: Exclude<MomentType, { kind: 'date' }>): Annotations {
  const [name, stored] = [kind === 'time' ? 'TIME' : 'TIMESTAMP', TIME_UNITS[unit]];
  return {
    type: kind === 'time' && unit === 'ms' ? 'INT32' : 'INT64',
    // The older annotation has no nanoseconds, and always means UTC.
    converted_type: utc && unit !== 'ns' ? `${name}_${stored}` : undefined,
    logicalType: { [name]: { isAdjustedToUTC: utc, unit: { [stored]: {} } } },
  };
}

function decimalType({ precision, scale }: DecimalSize): Annotations {
  const size = { precision, scale };
  const annotations = { ...size, converted_type: 'DECIMAL', logicalType: { DECIMAL: size } };
  if (precision <= 18) return { ...annotations, type: precision > 9 ? 'INT64' : 'INT32' };
  const bits = (10n ** BigInt(precision)).toString(2).length + 1;
  return { ...annotations, type: 'FIXED_LEN_BYTE_ARRAY', type_length: Math.ceil(bits / 8) };
}
