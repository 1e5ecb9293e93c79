import type { Code } from '../../base/generate';
import { ShapeId } from '../../coders/shape-table';
import { Tag } from '../../coders/tag';
import { ExactKind } from '../../schema/values/exact';
import { build } from '../expressions/build';
import {
  codeOf,
  isCompound,
  itemOf,
  leavesOf,
  present,
  type Compound,
  type Scalar,
  type Value,
} from '../expressions/value';

/** Variables of generated code: a `ByteWriter`, and the `KeyEncoder` or `ValueEncoder` that writes to it. */
export interface Encoding {
  readonly out: string;
  readonly encoder: string;
  readonly isKey: boolean;
}

/** Adds statements that write the bytes that the encoder would write for the built value. */
export function encode(value: Value, to: Encoding, code: Code): void {
  const { out } = to;
  if (to.isKey && leavesOf(value).some(({ exact }) => exact?.kind === ExactKind.Decimal)) {
    return code.add(`${to.encoder}.write(${build(value, code)});`);
  }
  if (value.absent) {
    code.add(`if (${value.absent.test.code}) ${out}.byte(${value.absent.as === 'null' ? Tag.Null : Tag.Undefined});`);
    return code.add(`else {\n${code.capture(() => encode(present(value), to, code))}\n}`);
  }
  if (!isCompound(value)) return code.add(scalarStatement(value, to));
  if (value.kind === 'object') return (to.isKey ? encodeKeyObject : encodeRow)(value, to, code);
  code.add(`${out}.arrayHeader(${value.items.length});`);
  for (const item of value.items) encode(item, to, code);
}

function scalarStatement(value: Scalar, { out, encoder, isKey }: Encoding): string {
  const { kind, code, text, words, encoded, exact } = value;
  if (encoded) return `${out}.copy(${encoded.chunk}.view, ${encoded.start}, ${encoded.end});`;
  if (text) {
    const write = (method: string): string => `${out}.${method}(${text.view}, ${text.start}, ${text.end});`;
    return text.isAscii ? `if (${text.isAscii}) ${write('latin1')} else ${write('utf8')}` : write(text.encoding);
  }
  if (exact?.kind === ExactKind.Decimal) return `${out}.decimal(${code}, ${exact.scale});`;
  if (exact) return `${out}.moment(${exact.kind}, ${code}, ${exact.nanoseconds ?? 0});`;
  if (words) return `${out}.int64(${words.low}, ${words.high});`;
  if (kind === 'string' || kind === 'bigint') return `${out}.${kind}(${code});`;
  if (kind === 'boolean') return `${out}.byte(${code} ? ${Tag.True} : ${Tag.False});`;
  if (kind === 'date') return `${out}.date(${code});`;
  if (kind === 'number' && value.isInt32) return `${out}.int32(${code});`;
  if (kind === 'number' && !isKey) return `${out}.number(${code});`;
  return `${encoder}.${isKey ? 'write' : 'part'}(${codeOf(value)});`;
}

function encodeRow({ names, items }: Compound, to: Encoding, code: Code): void {
  const id = code.store(`${code.bind(new ShapeId(names), 'shape')}.in(${to.encoder}.table)`, 'id');
  code.add(`${to.out}.rowHeader(${id}, ${names.length});`);
  items.forEach((item, at) => {
    code.add(`if (${id} < 0) ${to.out}.string(${JSON.stringify(names[at])});`);
    encode(item, to, code);
  });
}

function encodeKeyObject(key: Compound, to: Encoding, code: Code): void {
  code.add(`${code.bind(new ShapeId(key.names), 'shape')}.in(${to.encoder}.table);`);
  code.add(`${to.out}.rowHeader(-1, ${key.names.length});`);
  for (const name of key.names.toSorted()) {
    code.add(`${to.out}.string(${JSON.stringify(name)});`);
    encode(itemOf(key, name)!, to, code);
  }
}
