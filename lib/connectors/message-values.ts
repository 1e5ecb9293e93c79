import { isUtf8 } from 'node:buffer';
import { types } from 'node:util';
import { Fault } from '../base/fault';
import { decodeText } from '../base/text';
import { assertWellFormed } from '../formats/line-encoder';
import { MESSAGE_FORMAT, type MessageCodec, type MessageFormat } from '../formats/message-format';
import { field, isSchema } from '../schema/field';
import { jsonParser } from '../schema/from-json';
import { parseJsonExactly } from '../schema/json-parse';
import { printJson } from '../schema/json-print';
import { describeValue } from '../schema/mismatch';
import type { Schema } from '../schema/schema';
import { jsonPrinter } from '../schema/to-text';
import { validate, type Validator } from '../schema/validator';

export interface ValueOptions {
  /** What a value is. `'json'` if there is a schema, and `'text'` if not. */
  readonly format?: 'text' | 'json' | 'bytes' | MessageFormat<unknown>;
  /** Checks and types each JSON value. A Standard Schema validator checks only what is read. */
  readonly schema?: Schema<unknown> | Validator;
}

/** The type of a message's value under these options. */
export type Formatted<Options> = Options extends { readonly schema: Schema<infer Row> }
  ? Row
  : Options extends { readonly schema: Validator<infer Row> }
    ? Row
    : Options extends { readonly format: 'bytes' }
      ? Uint8Array
      : Options extends { readonly format: MessageFormat<infer Value> }
        ? Value
        : Options extends { readonly format: 'json' }
          ? unknown
          : string;

const PLACE = 'The value';
const NAMES = { place: PLACE, option: 'format' };

/** `names` are for errors, if it is not the value that is read as text. */
export function valueCodec(
  { schema, format = schema ? 'json' : 'text' }: ValueOptions,
  names = NAMES,
): MessageCodec<unknown> {
  if (typeof format === 'object') return format[MESSAGE_FORMAT];
  if (format === 'json') return jsonCodec(schema);
  const refuse = (value: unknown): never => {
    throw new Fault(`Values are written as ${format}, but got ${describeValue(value)}.`, {
      hint: "Set the format, such as 'json'.",
    });
  };
  if (format === 'bytes') {
    return {
      decode: (bytes) => new Uint8Array(bytes),
      encoder: () => (value) => (types.isUint8Array(value) ? value : refuse(value)),
    };
  }
  return {
    // Text is a value and not a document, so a U+FEFF at its start is data.
    decode: (bytes) => (isUtf8(bytes) ? bytes.toString() : notText(names)),
    encoder: () => (value) => {
      if (typeof value !== 'string') return refuse(value);
      assertWellFormed(value, PLACE);
      return Buffer.from(value);
    },
  };
}

function jsonCodec(schema: ValueOptions['schema']): MessageCodec<unknown> {
  const row = isSchema(schema) ? field.row(schema) : undefined;
  const parse = row ? jsonParser(row, {}, PLACE, 'Field ') : (text: string): unknown => parseJsonExactly(text, PLACE);
  const decode = (bytes: Buffer): unknown => parse(decodeText(bytes) ?? notText(NAMES));
  const validated = async (bytes: Buffer): Promise<unknown> => {
    const verdict = await validate(schema as Validator, decode(bytes));
    if (verdict.error) throw verdict.error;
    return verdict.value;
  };
  return {
    decode: schema && !row ? validated : decode,
    encoder() {
      const print = row ? jsonPrinter(row, {}, PLACE, 'Field ') : (value: unknown): string => printJson(value, PLACE);
      return (value) => Buffer.from(print(value as never));
    },
  };
}

function notText({ place, option }: typeof NAMES): never {
  throw new Fault(`${place} is not valid UTF-8.`, { hint: `Set ${option} to 'bytes', and decode it in a step.` });
}
