import { Fault } from '../../../base/fault';
import type { FieldType } from '../../../schema/field';
import { quoted } from '../../../schema/mismatch';
import { type DecimalSize, unscale } from '../decimals';
import type { WrittenElement } from '../library';

type ScalarKind = Exclude<FieldType['kind'], 'array' | 'row'>;

/** How a file holds a kind of field. */
export interface LeafType {
  readonly annotations: Omit<WrittenElement, 'name'>;
  /** Turns a value of the field's type into one that the encoder takes as it is, and that no later step can change. */
  readonly store?: (value: never, place: string) => unknown;
}

const LONE_SURROGATE = /\p{Surrogate}/u;

const TYPES: Readonly<Record<Exclude<ScalarKind, 'decimal'>, LeafType>> = {
  boolean: { annotations: { type: 'BOOLEAN' } },
  // The older annotation alone: the library writes the newer one's width as a Thrift type that other readers refuse.
  byte: { annotations: { type: 'INT32', converted_type: 'INT_8' } },
  int16: { annotations: { type: 'INT32', converted_type: 'INT_16' } },
  int32: { annotations: { type: 'INT32' } },
  int64: { annotations: { type: 'INT64' } },
  float: { annotations: { type: 'FLOAT' }, store: Math.fround },
  double: { annotations: { type: 'DOUBLE' } },
  // A Buffer, since the encoder would not know a Uint8Array of a test's realm.
  bytes: { annotations: { type: 'BYTE_ARRAY' }, store: (bytes: Uint8Array) => Buffer.from(bytes) },
  string: {
    annotations: { type: 'BYTE_ARRAY', converted_type: 'UTF8', logical_type: { type: 'STRING' } },
    store(text: string, place: string): string {
      if (!LONE_SURROGATE.test(text)) return text;
      throw new Fault(`${place} holds half of a surrogate pair, which UTF-8 has no form for.`, {
        hint: 'Cut text between characters, or repair it with toWellFormed().',
      });
    },
  },
  datetime: {
    annotations: {
      type: 'INT64',
      converted_type: 'TIMESTAMP_MILLIS',
      logical_type: { type: 'TIMESTAMP', isAdjustedToUTC: true, unit: 'MILLIS' },
    },
    store: (date: Date) => BigInt(date.getTime()),
  },
};

/** `path` is the key of a decimal field in the option `decimals`. */
export function leafType(kind: ScalarKind, path: string, size: DecimalSize): LeafType {
  return kind === 'decimal' ? decimalType(path, size) : TYPES[kind];
}

function decimalType(path: string, { precision, scale }: DecimalSize): LeafType {
  const bytes = Math.ceil(((10n ** BigInt(precision)).toString(2).length + 1) / 8);
  return {
    annotations: {
      ...(precision > 18
        ? { type: 'FIXED_LEN_BYTE_ARRAY', type_length: bytes }
        : { type: precision > 9 ? 'INT64' : 'INT32' }),
      converted_type: 'DECIMAL',
      logical_type: { type: 'DECIMAL', precision, scale },
      precision,
      scale,
    },
    store(text: string, place: string): bigint {
      const unscaled = unscale(text, { precision, scale });
      if (unscaled !== undefined) return unscaled;
      const room = `${precision - scale} digits before the point and ${scale} after it`;
      throw new Fault(`${place} has room for ${room}, but holds ${quoted(text)}.`, {
        hint: `Round it first, or give it room with the option decimals: { ${quoted(path)}: { precision, scale } }.`,
      });
    },
  };
}
