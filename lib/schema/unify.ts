// One schema for files whose columns differ, as they come to over time.
import { Fault } from '../base/fault';
import { Field, type Fields, type FieldType, MAX_PRECISION, type TimeUnit } from './field';
import { quoted, typeName } from './mismatch';

/** A column that holds nothing but nulls, so its type says nothing. */
export class Blank extends Field {
  constructor(type: FieldType) {
    super(type, true);
  }
}

class Clash extends Error {
  constructor(
    /** The names from the outermost column in. */
    readonly path: readonly string[],
    readonly earlier: FieldType,
    readonly later: FieldType,
  ) {
    super('Two columns have no common type.');
  }
}

/** The fields that read the rows of all these files, by column. Throws for two columns that no field could read. */
export function unifyFiles(files: readonly (readonly [file: string, fields: Fields])[]): Fields {
  let all = files.at(0)?.[1] ?? {};
  for (const [file, fields] of files) {
    try {
      if (fields !== all) all = unifyRows(all, fields, []);
    } catch (error) {
      if (!(error instanceof Clash)) throw error;
      const [other, theirs] = files.find(([, earlier]) => clashOf(earlier, fields)) ?? ['an earlier file', all];
      const { path, earlier, later } = clashOf(theirs, fields)!;
      const cause = `its column ${quoted(path.join('.'))} is ${describe(later)}, but in ${other} it is ${describe(earlier)}`;
      throw new Fault(`Cannot read ${file}: ${cause}, and no type holds both.`, {
        hint: 'Read these files apart, and convert the column in a step. Or give a schema that leaves it out.',
        position: { file },
        fatal: true,
      });
    }
  }
  return all;
}

function clashOf(a: Fields, b: Fields): Clash | undefined {
  try {
    return void unifyRows(a, b, []);
  } catch (error) {
    return error as Clash;
  }
}

function describe(type: FieldType): string {
  return type.kind === 'timestamp' ? `timestamp ${type.utc ? 'with' : 'without'} a zone` : typeName(type);
}

function unifyRows(a: Fields, b: Fields, path: readonly string[]): Fields {
  const [first, second] = [a, b].map((fields) => new Map(Object.entries(fields)));
  const names = [...new Set([...first.keys(), ...second.keys()])];
  return Object.fromEntries(names.map((name) => [name, unify(first.get(name), second.get(name), [...path, name])]));
}

function unify(a: Field | undefined, b: Field | undefined, path: readonly string[]): Field {
  if (!a || !b || a instanceof Blank || b instanceof Blank) {
    const known = !b || (a && b instanceof Blank) ? a! : b;
    return known.isNullable ? known : known.nullable();
  }
  const type = commonType(a.type, b.type, path);
  if (!type) throw new Clash(path, a.type, b.type);
  return new Field(type, a.isNullable || b.isNullable, a.column);
}

const INTEGERS = ['byte', 'int16', 'int32', 'int64'];
const WHOLE_DIGITS: Readonly<Record<string, number>> = { byte: 3, int16: 5, int32: 10, int64: 19, uint64: 20 };
const UNITS: readonly TimeUnit[] = ['ms', 'us', 'ns'];
const INSTANT_IN_MS: FieldType = { kind: 'timestamp', unit: 'ms', utc: true };

function commonType(a: FieldType, b: FieldType, path: readonly string[]): FieldType | undefined {
  if (a.kind === 'row' && b.kind === 'row') return { ...a, fields: unifyRows(a.fields, b.fields, path) };
  if (a.kind === 'array' && b.kind === 'array') return { ...a, item: unify(a.item, b.item, path) };
  if (a.kind === 'map' && b.kind === 'map')
    return { ...a, key: unify(a.key, b.key, path), value: unify(a.value, b.value, path) };
  const [x, y] = [a, b].map((type) => (type.kind === 'datetime' && a.kind !== b.kind ? INSTANT_IN_MS : type));
  if ('unit' in x && 'unit' in y) {
    return x.kind !== y.kind || x.utc !== y.utc ? undefined : UNITS.indexOf(x.unit) > UNITS.indexOf(y.unit) ? x : y;
  }
  if (a.kind === b.kind && a.kind !== 'numeric') return a;
  const areAmong = (...kinds: string[]): boolean => kinds.includes(a.kind) && kinds.includes(b.kind);
  if (areAmong(...INTEGERS)) return INTEGERS.indexOf(a.kind) > INTEGERS.indexOf(b.kind) ? a : b;
  if (areAmong(...Object.keys(WHOLE_DIGITS), 'numeric')) {
    const scale = Math.max(...[a, b].map((type) => (type.kind === 'numeric' ? type.scale : 0)));
    const whole = [a, b].map((type) =>
      type.kind === 'numeric' ? type.precision - type.scale : WHOLE_DIGITS[type.kind],
    );
    const precision = Math.max(...whole) + scale;
    return precision <= MAX_PRECISION ? { kind: 'numeric', precision, scale } : undefined;
  }
  if (areAmong(...INTEGERS, 'decimal')) return { kind: 'decimal' };
  if (areAmong(...INTEGERS, 'float', 'double')) return { kind: 'double' };
  return undefined;
}

/** Makes fields again from their JSON. */
export function parseFields(json: string): Fields {
  return JSON.parse(json, (_, value: Partial<Field> | null) =>
    typeof value?.isNullable === 'boolean' ? new Field(value.type!, value.isNullable, value.column) : value,
  ) as Fields;
}
