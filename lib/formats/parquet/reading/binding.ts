import { Field, type Fields, type FieldType } from '../../../schema/field';
import { quoted } from '../../../schema/mismatch';
import { columnNames, listed, matchColumns } from '../../../schema/names';
import { Blank } from '../../../schema/unify';
import type { Column, Leaf, List, Struct } from './columns';
import { type Conversion, fromBytes, fromDecimal, fromFloat, fromInteger, toNumeric } from './conversion';
import { decoding, unreadable } from './damage';
import type { Footer, Group } from './footer';
import { describeStored, exactType, naturalKind, type StoredType, storedType } from './stored-type';
import { calendarOf, fromDate, fromTime, fromTimestamp } from './to-times';

/** A field, and the column of one file that fills it. */
export type Binding = { readonly field: Field; readonly path: string } & (
  | {
      readonly kind: 'leaf';
      readonly column: Leaf;
      readonly stored: StoredType;
      readonly conversion: Conversion;
      /** The definition levels that stand for a null in a field that takes none. A struct's are with its first leaf. */
      readonly refusedLevels: readonly number[];
    }
  | { readonly kind: 'list'; readonly column: List; readonly item: Binding }
  | { readonly kind: 'struct'; readonly column: Struct; readonly members: readonly Member[] }
  // A member of a struct, which is null in every row of this file.
  | { readonly kind: 'absent' }
);

export type LeafBinding = Extract<Binding, { kind: 'leaf' }>;
export type Member = readonly [name: string, binding: Binding];

export interface Wish {
  /** Without them, every column is read as its own type. */
  readonly fields: Fields | undefined;
  readonly dropSubMilliseconds: boolean;
}

/** Finds the column of each field, or says why the file does not fit. */
export function bindRow(file: string, footer: Footer, wish: Wish): Member[] {
  function bindMembers(fields: Fields, members: readonly Column[], prefix: string, refused: number[]): Member[] {
    const wanted = columnNames(fields);
    const names = members.map((member) => member.name);
    const matches = matchColumns(wanted, names);
    const lacking = prefix === '' ? [] : lackingFields(fields, members, footer);
    // A struct needs one member that tells where it is null.
    const absent = lacking.length < wanted.length ? lacking : [];
    const first = Object.keys(fields).find((name) => !absent.includes(name));
    return Object.entries(fields).map(([name, field], index) => {
      if (absent.includes(name)) return [name, { kind: 'absent', field, path: prefix + wanted[index] }];
      const [match, other] = matches[index];
      if (match !== undefined && other === undefined) {
        return [name, bind(field, members[match], prefix + names[match], name === first ? refused : [])];
      }
      const found = listed(names.map((column) => prefix + column));
      const ifAdded = match === undefined && !field.isNullable ? ' If only some files have it, add .nullable().' : '';
      throw unreadable(
        file,
        `it has ${match === undefined ? 'no' : 'more than one'} column ${quoted(prefix + wanted[index])}`,
        `It has ${found}. A field takes a column of another name with .from('name').${ifAdded}`,
      );
    });
  }

  function bind(field: Field, column: Column, path: string, refusedAbove: number[]): Binding {
    const { type } = field;
    const refused = column.isOptional && !field.isNullable ? [...refusedAbove, column.definition - 1] : refusedAbove;
    if (column.kind === 'list' && type.kind === 'array') {
      return { kind: 'list', field, path, column, item: bind(type.item, column.item, `${path}[]`, refused) };
    }
    if (column.kind === 'list' && type.kind === 'map' && isEntry(column.item)) {
      const [key, value] = column.item.members;
      const entry = new Field({
        kind: 'row',
        fields: { key: type.key.from(key.name), value: type.value.from(value.name) },
      });
      return { kind: 'list', field, path, column, item: bind(entry, column.item, path, refused) };
    }
    if (column.kind === 'struct' && type.kind === 'row') {
      return {
        kind: 'struct',
        field,
        path,
        column,
        members: bindMembers(type.fields, column.members, `${path}.`, refused),
      };
    }
    const stored = column.kind === 'leaf' ? storedType(column.element) : undefined;
    const conversion = stored && conversionOf(stored, type);
    if (column.kind === 'leaf' && conversion) {
      return { kind: 'leaf', field, path, column, stored, conversion, refusedLevels: refused };
    }
    const nested = column.kind !== 'list' ? 'row' : column.isMap ? 'map' : 'array';
    const natural = stored ? exactType(stored).kind : nested;
    throw unreadable(
      file,
      `its column ${quoted(path)} is ${stored ? describeStored(stored) : column.kind}, but the field is ${type.kind}`,
      `Read it with field.${natural}(${stored && natural !== 'numeric' ? '' : '…'}), and convert it in a later step.`,
    );
  }

  /** How a type of field reads a stored one, if it does. */
  function conversionOf(stored: StoredType, type: FieldType): Conversion | undefined {
    const { kind } = type;
    switch (stored.kind) {
      case 'null':
        return { convert: () => null, misfits: 'never' };
      case 'boolean':
        return kind === 'boolean' ? { convert: Number, misfits: 'never', keepsOrder: true } : undefined;
      case 'integer':
        if (type.kind === 'numeric')
          return toNumeric({ precision: stored.bits > 32 ? 20 : 10, scale: 0 }, type, stored.isSigned);
        return fromInteger(stored.bits, stored.isSigned, kind);
      case 'decimal':
        if (type.kind === 'numeric') return toNumeric(stored, type, true);
        return fromDecimal(stored.scale, stored.maxBytes, kind);
      case 'float16':
      case 'float':
      case 'double':
        return fromFloat(stored.kind, kind);
      case 'date':
        return fromDate(kind, calendarOf(stored, footer.metadata));
      case 'timestamp':
      case 'int96': {
        const unit = stored.kind === 'timestamp' ? stored.unit : 'INT96';
        return fromTimestamp(unit, type, wish.dropSubMilliseconds, calendarOf(stored, footer.metadata));
      }
      case 'time':
        return fromTime(stored.unit, type);
      default:
        return fromBytes(stored.kind, kind);
    }
  }

  const { members } = footer.columns;
  return decoding(file, 'its schema', () => bindMembers(wish.fields ?? naturalFields(members), members, '', []));
}

/** The fields that a file has no values for, and that are nullable or among those that its path can fill. */
export function lackingFields(
  fields: Fields,
  columns: readonly Column[],
  footer: Footer,
  fromPath: readonly string[] = [],
): string[] {
  const matches = matchColumns(
    columnNames(fields),
    columns.map(({ name }) => name),
  );
  return Object.keys(fields).filter(
    (name, at) =>
      (fields[name].isNullable || fromPath.includes(name)) &&
      matches[at].every((match) => isBlank(columns[match], footer)),
  );
}

/** Whether a column holds nothing but nulls. Writers give such a column any type. */
export function isBlank(column: Column, { groups }: Footer): boolean {
  if (column.kind !== 'leaf') return false;
  const isAllNull = ({ chunks }: Group): boolean => {
    const { statistics, num_values } = chunks[column.index].meta_data;
    return statistics?.null_count === num_values;
  };
  return (
    storedType(column.element).kind === 'null' || (column.isOptional && groups.length > 0 && groups.every(isAllNull))
  );
}

/** A file's own fields. `typeOf` gives the type of a leaf. */
export function fileFields(footer: Footer, typeOf: (stored: StoredType) => FieldType): Fields {
  const fieldsOf = (columns: readonly Column[]): Fields =>
    Object.fromEntries(columns.map((column) => [column.name, fieldOf(column)]));
  function fieldOf(column: Column): Field {
    if (column.kind === 'list') return new Field({ kind: 'array', item: fieldOf(column.item) }, column.isOptional);
    if (column.kind === 'struct')
      return new Field({ kind: 'row', fields: fieldsOf(column.members) }, column.isOptional);
    const type = typeOf(storedType(column.element));
    return isBlank(column, footer) ? new Blank(type) : new Field(type, column.isOptional);
  }
  return fieldsOf(footer.columns.members);
}

function naturalFields(columns: readonly Column[]): Fields {
  return Object.fromEntries(columns.map((column) => [column.name, naturalField(column)]));
}

function naturalField(column: Column): Field {
  if (column.kind === 'list') return new Field({ kind: 'array', item: naturalField(column.item) }, true);
  if (column.kind === 'struct') return new Field({ kind: 'row', fields: naturalFields(column.members) }, true);
  return new Field({ kind: naturalKind(storedType(column.element)) }, true);
}

/** Whether a list's item can be a map's key and value. */
export function isEntry(column: Column): column is Struct {
  return column.kind === 'struct' && column.members.length === 2;
}

export function leavesOf(binding: Binding): LeafBinding[] {
  if (binding.kind === 'leaf') return [binding];
  if (binding.kind === 'absent') return [];
  return binding.kind === 'list' ? leavesOf(binding.item) : binding.members.flatMap(([, inner]) => leavesOf(inner));
}

/** Only the members that `fields` has. A struct keeps at least one, which tells where it is null. */
export function narrowed(members: readonly Member[], fields: Fields): Member[] {
  function narrow(binding: Binding, { type }: Field): Binding {
    if (binding.kind === 'list' && type.kind === 'array') return { ...binding, item: narrow(binding.item, type.item) };
    if (binding.kind !== 'struct' || type.kind !== 'row') return binding;
    const kept = narrowed(binding.members, type.fields);
    const isPresent = ([, { kind }]: Member): boolean => kind !== 'absent';
    return { ...binding, members: kept.some(isPresent) ? kept : [...kept, binding.members.find(isPresent)!] };
  }
  const bindings = new Map(members);
  return Object.entries(fields).map(([name, field]) => [name, narrow(bindings.get(name)!, field)]);
}
