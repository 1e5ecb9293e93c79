// Schema resolution: how values that were written with one schema become those of a reader's fields.
import { Fault } from '../../base/fault';
import { typeTest, wrongValue } from '../../schema/conformity';
import { Field, type Fields, type FieldType } from '../../schema/field';
import { quoted, typeName } from '../../schema/mismatch';
import { columnNames, listed, matchColumns, unclearMatch } from '../../schema/names';
import { setOwn } from '../../schema/plain-object';
import { Blank } from '../../schema/unify';
import { type Convert, promotion, scalarDecoder } from './scalars';
import { type AvroType, branchesOf, type RecordType } from './types';
import { branchIn } from './wire';

type Members = Readonly<Record<string, never>>;

/** The field that reads a type when no schema says otherwise. A union of several types is a row with one member set. */
export function naturalField(type: AvroType, within: readonly AvroType[] = []): Field {
  if (within.includes(type)) {
    throw new Fault('A record holds itself, so no field has room for it.', {
      hint: 'Give a schema that leaves the column out, or that says how deep to read.',
    });
  }
  const inner = (each: AvroType): Field => naturalField(each, [...within, type]);
  switch (type.kind) {
    case 'null':
      return new Blank({ kind: 'string' });
    case 'record':
      return new Field({
        kind: 'row',
        fields: Object.fromEntries(type.members.map(([name, member]) => [name, inner(member)])),
      });
    case 'array':
      return new Field({ kind: 'array', item: inner(type.item) });
    case 'map':
      return new Field({ kind: 'map', key: new Field({ kind: 'string' }), value: inner(type.item) });
    case 'union': {
      const others = branchesOf(type);
      if (others.length === 0) return inner({ kind: 'null' });
      const field = inner(others.length === 1 ? others[0] : asRecord(others));
      return others.length < type.branches.length ? field.nullable() : field;
    }
    default: {
      const { meaning } = type;
      return new Field(
        meaning.kind === 'timestamp' && meaning.utc && meaning.unit === 'ms' ? { kind: 'datetime' } : meaning,
      );
    }
  }
}

/** With the names that Spark gives. */
function asRecord(branches: readonly AvroType[]): RecordType {
  const orNull = (branch: AvroType): AvroType => ({ kind: 'union', branches: [{ kind: 'null' }, branch] });
  return { kind: 'record', members: branches.map((branch, at) => [`member${at}`, orNull(branch)]) };
}

/**
 * Throws if no value of the type could be one of the field. The function throws for one that does not fit. `path` is
 * empty for the whole row.
 */
export function resolve(type: AvroType, field: Field, path: string): Convert {
  const place = path === '' ? 'The value' : `Column ${path}`;
  const others = branchesOf(type);
  const convert =
    others.length === 0
      ? undefined
      : others.length === 1
        ? resolveOne(others[0], field, path, place)
        : resolveUnion(others, field, path);
  return (value) => {
    if (value !== null) return convert!(value);
    if (field.isNullable) return null;
    throw wrongValue(place, field, null);
  };
}

function resolveUnion(branches: readonly AvroType[], field: Field, path: string): Convert {
  if (field.type.kind === 'row' && columnNames(field.type.fields).some((name) => /^member\d+$/.test(name))) {
    const convert = resolve(asRecord(branches), field, path);
    const nulls = Object.fromEntries(branches.map((_, at) => [`f${at}`, null]));
    return (wrapped) => {
      const [index, value] = branchIn(wrapped);
      return convert({ ...nulls, [`f${index}`]: value } as never);
    };
  }
  const attempts = branches.map((branch) => {
    try {
      return resolve(branch, field, path);
    } catch (error) {
      return error as Fault;
    }
  });
  if (!attempts.some((attempt) => typeof attempt === 'function')) throw attempts[0];
  return (wrapped) => {
    const [index, value] = branchIn(wrapped);
    const attempt = attempts[index];
    if (typeof attempt === 'function') return attempt(value as never);
    throw attempt;
  };
}

function resolveOne(type: AvroType, field: Field, path: string, place: string): Convert {
  const wanted = field.type;
  if (type.kind === 'record' && wanted.kind === 'row') return resolveRecord(type, wanted.fields, path);
  if (type.kind === 'array' && wanted.kind === 'array') {
    const convert = resolve(type.item, wanted.item, `${path}[]`);
    return (items: never[]) => items.map((item) => convert(item));
  }
  const entry = wanted.kind === 'map' ? entryOf(type) : undefined;
  if (entry && wanted.kind === 'map') {
    const [key, value] = [
      resolve(entry[0], wanted.key, `${path}.key`),
      resolve(entry[1], wanted.value, `${path}.value`),
    ];
    return (entries: Members[]) => new Map(entries.map(({ f0, f1 }) => [key(f0), value(f1)]));
  }
  const promote = 'meaning' in type && promotion(type.meaning, wanted);
  if (!promote) {
    throw new Fault(`${place} is ${describe(type)}, which cannot be read as ${describeField(wanted)}.`, {
      hint: 'Give its field the type that was written, and convert it in a step.',
    });
  }
  const [decode, fits] = [scalarDecoder(type), typeTest(field, true)];
  const isText = type.kind === 'string';
  return (stored) => {
    if (isText && typeof stored !== 'string') {
      if (wanted.kind === 'bytes') return new Uint8Array(stored);
      throw new Fault(`${place} is not valid UTF-8.`, { hint: 'Make its field bytes, and decode it in a step.' });
    }
    const value = promote(decode(stored) as never);
    if (fits(value)) return value;
    throw wrongValue(place, field, value);
  };
}

/** A map whose keys are not strings is written as an array of pairs. */
function entryOf(type: AvroType): AvroType[] | undefined {
  if (type.kind === 'map') return [{ kind: 'string', meaning: { kind: 'string' } }, type.item];
  const members = type.kind === 'array' && type.item.kind === 'record' ? type.item.members : [];
  return members.map(([name]) => name).join() === 'key,value' ? members.map(([, member]) => member) : undefined;
}

/** Members are found by name. One that the writer lacks is null, and one that the reader lacks is dropped. */
function resolveRecord({ members }: RecordType, fields: Fields, path: string): Convert {
  const [written, wanted] = [members.map(([name]) => name), columnNames(fields)];
  const matches = matchColumns(wanted, written);
  const readers = Object.entries(fields).map(([name, field], at) => {
    const [found, inner] = [matches[at], path === '' ? wanted[at] : `${path}.${wanted[at]}`];
    if (found.length > 1)
      throw unclearMatch(
        'columns',
        found.map((index) => written[index]),
        wanted[at],
      );
    if (found.length === 1) return { name, key: `f${found[0]}`, convert: resolve(members[found[0]][1], field, inner) };
    if (field.isNullable) return { name, key: 'f0', convert: (): null => null };
    throw new Fault(`There is no column ${quoted(inner)}. The writer's schema has: ${listed(written)}.`, {
      hint: "If it was added later, make its field .nullable(). If it has another name, say so with .from('name').",
    });
  });
  return (record: Members) => {
    const row = {};
    for (const { name, key, convert } of readers) setOwn(row, name, convert(record[key]));
    return row;
  };
}

function describe(type: AvroType): string {
  return 'meaning' in type ? describeField(type.meaning) : type.kind;
}

function describeField(type: FieldType): string {
  return type.kind === 'timestamp' ? `timestamp ${type.utc ? 'with' : 'without'} a zone` : typeName(type);
}

/** A value with its writer's names, for a dead letter. */
export function asWritten(type: AvroType, value: never): unknown {
  if (value === null || type.kind === 'null') return null;
  if (type.kind === 'string') return value;
  if ('meaning' in type) return scalarDecoder(type)(value);
  if (type.kind === 'record')
    return Object.fromEntries(type.members.map(([name, member], at) => [name, asWritten(member, value[`f${at}`])]));
  if (type.kind !== 'union') {
    const items = value as never[];
    if (type.kind === 'array') return items.map((item) => asWritten(type.item, item));
    return Object.fromEntries(items.map(({ f0, f1 }) => [f0, asWritten(type.item, f1)]));
  }
  const others = branchesOf(type);
  const [index, inner] = others.length > 1 ? branchIn(value) : [0, value];
  return asWritten(others[index], inner as never);
}
