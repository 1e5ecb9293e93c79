import { BINARY_TYPES, className } from './kind';

export function binaryType(value: object): number {
  return BINARY_TYPES.indexOf(className(value));
}

/** The bytes that an ArrayBuffer holds or a view covers, not copied. */
export function bytesOf(value: object): Uint8Array {
  if (ArrayBuffer.isView(value)) return new Uint8Array(value.buffer, value.byteOffset, value.byteLength);
  return new Uint8Array(value as ArrayBuffer);
}

/** Makes a value of the type from a copy of the bytes. */
export function makeBinary(type: number, bytes: Uint8Array): object {
  const name = BINARY_TYPES[type];
  if (name === 'Buffer') return Buffer.from(bytes);
  const buffer = new ArrayBuffer(bytes.length);
  new Uint8Array(buffer).set(bytes);
  if (name === 'ArrayBuffer') return buffer;
  return new (globalThis as unknown as Record<string, new (buffer: ArrayBuffer) => object>)[name](buffer);
}
