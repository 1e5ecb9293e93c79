import type { FieldType } from '../../../schema/field';
import { printBase64 } from '../../../schema/json-print';
import { type Conversion, Misfit } from './conversion';

const utf8 = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });

const TO_TEXT: Readonly<Record<'string' | 'uuid' | 'binary', Conversion>> = {
  // The format promises UTF-8 here, so anything else is damage, and throws.
  string: {
    convert: (bytes: Buffer) => utf8.decode(bytes),
    bulk: { kind: 'text' },
    misfits: 'never',
    keepsOrder: true,
  },
  uuid: { convert: printUuid, misfits: 'never', keepsOrder: true },
  binary: { convert: textIfValid, bulk: { kind: 'text' }, misfits: 'anywhere' },
};

export function fromBytes(stored: keyof typeof TO_TEXT, kind: FieldType['kind']): Conversion | undefined {
  if (kind === 'bytes') return { convert: (bytes) => bytes, bulk: { kind: 'bytes' }, misfits: 'never' };
  return kind === 'string' ? TO_TEXT[stored] : undefined;
}

function textIfValid(bytes: Buffer): string | Misfit {
  try {
    return utf8.decode(bytes);
  } catch {
    return new Misfit(printBase64(bytes), 'That is base64 for bytes that are not UTF-8. Use field.bytes().');
  }
}

function printUuid(bytes: Buffer): string {
  const hex = bytes.toString('hex');
  return `${hex.slice(0, 8)}-${hex.slice(8, 12)}-${hex.slice(12, 16)}-${hex.slice(16, 20)}-${hex.slice(20)}`;
}
