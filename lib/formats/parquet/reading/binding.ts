import { Field, type Fields } from '../../../schema/field';
import { quoted } from '../../../schema/mismatch';
import { columnNames, listed, matchColumns } from '../../csv/columns';
import type { Column, Leaf, List, Struct } from './columns';
import type { Conversion } from './conversion';
import { conversionOf } from './conversions';
import { decoding, unreadable } from './damage';
import { describeStored, naturalKind, storedType } from './stored-type';

/** A field, and the column of one file that fills it. */
export type Binding = { readonly field: Field; readonly path: string } & (
  | { readonly kind: 'leaf'; readonly column: Leaf; readonly conversion: Conversion }
  | { readonly kind: 'list'; readonly column: List; readonly item: Binding }
  | { readonly kind: 'struct'; readonly column: Struct; readonly members: readonly Member[] }
);

export type LeafBinding = Extract<Binding, { kind: 'leaf' }>;
export type Member = readonly [name: string, binding: Binding];

export interface Wish {
  /** Without them, every column is read as its own type. */
  readonly fields: Fields | undefined;
  readonly dropSubMilliseconds: boolean;
}

/** Finds the column of each field, or says why the file does not fit. */
export function bindRow(file: string, columns: readonly Column[], wish: Wish): Member[] {
  function bindMembers(fields: Fields, members: readonly Column[], prefix: string): Member[] {
    const wanted = columnNames(fields);
    const names = members.map((member) => member.name);
    const matches = matchColumns(wanted, names);
    return Object.entries(fields).map(([name, field], index) => {
      const [match, other] = matches[index];
      if (match !== undefined && other === undefined) return [name, bind(field, members[match], prefix + names[match])];
      const found = listed(names.map((column) => prefix + column));
      throw unreadable(
        file,
        `it has ${match === undefined ? 'no' : 'more than one'} column ${quoted(prefix + wanted[index])}`,
        `It has ${found}. A field takes a column of another name with .from('name').`,
      );
    });
  }

  function bind(field: Field, column: Column, path: string): Binding {
    const { type } = field;
    if (column.kind === 'list' && type.kind === 'array') {
      return { kind: 'list', field, path, column, item: bind(type.item, column.item, `${path}[]`) };
    }
    if (column.kind === 'struct' && type.kind === 'row') {
      return { kind: 'struct', field, path, column, members: bindMembers(type.fields, column.members, `${path}.`) };
    }
    const stored = column.kind === 'leaf' ? storedType(column.element) : undefined;
    const conversion = stored && conversionOf(stored, type.kind, wish.dropSubMilliseconds);
    if (column.kind === 'leaf' && conversion) return { kind: 'leaf', field, path, column, conversion };
    const natural = naturalField(column).type.kind;
    throw unreadable(
      file,
      `its column ${quoted(path)} is ${stored ? describeStored(stored) : column.kind}, but the field is ${type.kind}`,
      `Read it with field.${natural}(${stored ? '' : '…'}), and convert it in a later step.`,
    );
  }

  return decoding(file, 'its schema', () => bindMembers(wish.fields ?? naturalFields(columns), columns, ''));
}

function naturalFields(columns: readonly Column[]): Fields {
  return Object.fromEntries(columns.map((column) => [column.name, naturalField(column)]));
}

function naturalField(column: Column): Field {
  if (column.kind === 'list') return new Field({ kind: 'array', item: naturalField(column.item) }, true);
  if (column.kind === 'struct') return new Field({ kind: 'row', fields: naturalFields(column.members) }, true);
  return new Field({ kind: naturalKind(storedType(column.element)) }, true);
}

export function leavesOf(binding: Binding): LeafBinding[] {
  if (binding.kind === 'leaf') return [binding];
  return binding.kind === 'list' ? leavesOf(binding.item) : binding.members.flatMap(([, inner]) => leavesOf(inner));
}
