import { type FieldType, MAX_PRECISION, type TimeUnit } from '../../schema/field';
import { describeValue } from '../../schema/mismatch';

const PRIMITIVES = ['boolean', 'int', 'long', 'float', 'double', 'bytes', 'string'] as const;

export interface ScalarType {
  readonly kind: (typeof PRIMITIVES)[number] | 'fixed' | 'enum';
  /** The field type that holds its values, by its logical type if it has one. */
  readonly meaning: FieldType;
  readonly size?: number;
  readonly symbols?: readonly string[];
}

export interface RecordType {
  readonly kind: 'record';
  /** They may lead back to this record. */
  readonly members: (readonly [name: string, type: AvroType])[];
}

/** An Avro schema, with its names looked up. */
export type AvroType =
  | ScalarType
  | RecordType
  | { readonly kind: 'null' }
  | { readonly kind: 'array' | 'map'; readonly item: AvroType }
  | { readonly kind: 'union'; readonly branches: readonly AvroType[] };

interface Definition {
  readonly [property: string]: unknown;
}

const PLAIN_KINDS = {
  boolean: 'boolean',
  int: 'int32',
  long: 'int64',
  float: 'float',
  double: 'double',
  bytes: 'bytes',
  fixed: 'bytes',
  string: 'string',
  enum: 'string',
} as const;
export const UNIT_NAMES: Readonly<Record<TimeUnit, string>> = { ms: 'millis', us: 'micros', ns: 'nanos' };

/** Reads a schema from its JSON. `named` has the types that it may refer to, and gets those that it defines. */
export function parseSchema(
  schema: unknown,
  named: Map<string, AvroType> = new Map(),
  namespace: string = '',
): AvroType {
  const inner = (each: unknown): AvroType => parseSchema(each, named, namespace);
  if (Array.isArray(schema)) return { kind: 'union', branches: schema.map(inner) };
  if (typeof schema === 'string') return inner({ type: schema });
  const definition = (schema ?? {}) as Definition;
  const { type } = definition;
  if (typeof type === 'object' && type !== null) return inner(type);
  if (type === 'null') return { kind: 'null' };
  if (type === 'array' || type === 'map')
    return { kind: type, item: inner(definition[type === 'map' ? 'values' : 'items']) };
  if (['record', 'error', 'enum', 'fixed'].includes(type as string)) return parseNamed(definition, named, namespace);
  const kind = PRIMITIVES.find((each) => each === type);
  const found = kind
    ? { kind, meaning: meaningOf(kind, definition) }
    : (named.get(`${namespace}.${type}`) ?? named.get(`${type}`) ?? named.get(`.${type}`));
  if (found) return found;
  throw new Error(`its schema has the unknown type ${describeValue(type)}`);
}

function parseNamed(definition: Definition, named: Map<string, AvroType>, enclosing: string): AvroType {
  const { type, name, namespace = enclosing, fields, symbols, size } = definition;
  const fullName = String(name).includes('.') ? String(name) : `${namespace ?? ''}.${name}`;
  const define = <Type extends AvroType>(made: Type): Type => (named.set(fullName, made), made);
  if (type === 'enum' && Array.isArray(symbols)) {
    return define({ kind: type, meaning: { kind: 'string' }, symbols: symbols.map(String) });
  }
  if (type === 'fixed' && Number.isInteger(size) && (size as number) >= 0) {
    return define({ kind: type, meaning: meaningOf(type, definition), size: size as number });
  }
  if (!Array.isArray(fields)) throw new Error(`its schema does not say what the ${type} ${name} holds`);
  const record = define<RecordType>({ kind: 'record', members: [] });
  const own = fullName.slice(0, fullName.lastIndexOf('.'));
  for (const field of fields as Definition[])
    record.members.push([String(field?.name), parseSchema(field?.type, named, own)]);
  return record;
}

/** As the specification asks, a logical type that is unknown or misused is ignored. */
function meaningOf(kind: ScalarType['kind'], { logicalType, precision, scale = 0, size }: Definition): FieldType {
  const [, local, what, unitName] = /^(local-)?(time|timestamp)-(\w+)$/.exec(String(logicalType)) ?? [];
  const unit = (['ms', 'us', 'ns'] as const).find((each) => UNIT_NAMES[each] === unitName);
  if (unit && what === 'timestamp' && kind === 'long') return { kind: what, unit, utc: !local };
  if (unit && what === 'time' && kind === (unit === 'ms' ? 'int' : 'long')) return { kind: what, unit, utc: false };
  if (logicalType === 'date' && kind === 'int') return { kind: 'date' };
  if (logicalType === 'uuid' && (kind === 'string' || size === 16)) return { kind: 'uuid' };
  const [digits, places] = [precision, scale] as number[];
  const isSized =
    [digits, places].every(Number.isInteger) && places >= 0 && digits >= Math.max(1, places) && digits <= MAX_PRECISION;
  if (logicalType === 'decimal' && PLAIN_KINDS[kind] === 'bytes' && isSized)
    return { kind: 'numeric', precision: digits, scale: places };
  return { kind: PLAIN_KINDS[kind] };
}

/** The branches of a union, or the type itself, apart from null. */
export function branchesOf(type: AvroType): AvroType[] {
  return (type.kind === 'union' ? type.branches : [type]).filter(({ kind }) => kind !== 'null');
}
