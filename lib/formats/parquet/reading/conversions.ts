import type { FieldType } from '../../../schema/field';
import { printBase64 } from '../../../schema/json-print';
import { always, type Conversion, Misfit } from './conversion';
import type { StoredType } from './stored-type';
import { fromDecimal, fromFloat, fromInteger } from './to-numbers';
import { fromDate, fromInt96, fromTime, fromTimestamp } from './to-times';

const utf8 = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });

/** A copy, since a view would keep its whole page alive and share it with other rows. */
const BYTES: Conversion = { instantiate: (bytes: Uint8Array) => new Uint8Array(bytes) };

/** How a kind of field reads a type, if it does. */
export function conversionOf(stored: StoredType, kind: FieldType['kind'], drops: boolean): Conversion | undefined {
  switch (stored.kind) {
    case 'null':
      return {};
    case 'boolean':
      return kind === 'boolean' ? {} : undefined;
    case 'integer':
      return fromInteger(stored.bits, stored.isSigned, kind);
    case 'decimal':
      return fromDecimal(stored.scale, kind);
    case 'float16':
    case 'float':
    case 'double':
      return fromFloat(stored.kind, kind);
    case 'date':
      return fromDate(kind);
    case 'timestamp':
      return fromTimestamp(stored.unit, kind, drops);
    case 'int96':
      return fromInt96(kind, drops);
    case 'time':
      return fromTime(stored.unit, kind);
    case 'string':
    case 'uuid':
    case 'binary':
      return kind === 'bytes' ? BYTES : kind === 'string' ? TO_TEXT[stored.kind] : undefined;
  }
}

const TO_TEXT: Readonly<Record<'string' | 'uuid' | 'binary', Conversion>> = {
  // The format promises UTF-8 here, so anything else is damage, and throws.
  string: { convert: (bytes: Uint8Array) => utf8.decode(bytes) },
  uuid: { convert: printUuid },
  binary: { convert: textIfValid, mayMisfit: always },
};

function textIfValid(bytes: Uint8Array): string | Misfit {
  try {
    return utf8.decode(bytes);
  } catch {
    return new Misfit(printBase64(bytes), 'That is base64 for bytes that are not UTF-8. Use field.bytes().');
  }
}

function printUuid(bytes: Uint8Array): string {
  return Buffer.from(bytes)
    .toString('hex')
    .replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
}
