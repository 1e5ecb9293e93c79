import { Fault } from '../base/fault';
import type { Encoder, WriteFormat } from './format';

const BYTE_ORDER_MARK = '\ufeff';

/** Whether the part's first line starts with U+FEFF. */
type StartsWithMark = boolean;

/** Throws for text that UTF-8 cannot hold, which Node would change to U+FFFD. */
export function assertWellFormed(text: string, place: string): void {
  if ((text as string & { isWellFormed(): boolean }).isWellFormed()) return;
  throw new Fault(`${place} holds half of a surrogate pair, which UTF-8 has no form for.`, {
    hint: 'Cut strings between whole characters, or call toWellFormed() on them.',
  });
}

/** Writes a character past ASCII as UTF-8 and returns its end, or returns -1 for half of a surrogate pair. */
export function putWideChar(bytes: Uint8Array, at: number, code: number): number {
  if (code < 0x800) {
    bytes[at++] = 0xc0 | (code >> 6);
  } else {
    if (code >> 11 === 0xd800 >> 11) return -1;
    bytes[at++] = 0xe0 | (code >> 12);
    bytes[at++] = 0x80 | ((code >> 6) & 63);
  }
  bytes[at] = 0x80 | (code & 63);
  return at + 1;
}

/** A format that writes each element as the line that `print` makes of it. */
export function lineWriting<T>(newline: string, printer: () => (element: T) => string): WriteFormat<T, StartsWithMark> {
  return {
    encoder: () => lineEncoder(newline, printer()),
    // Readers drop one mark from the top of a file, so data that starts with one needs another.
    finishing: () => ({ header: (startsWithMark) => Buffer.from(startsWithMark ? BYTE_ORDER_MARK : '') }),
  };
}

function lineEncoder<T>(newline: string, print: (element: T) => string): Encoder<T, StartsWithMark> {
  let waiting = '';
  let buffer = Buffer.alloc(0);
  let startsWithMark: boolean | undefined;
  return {
    add(element: T): number {
      waiting += print(element) + newline;
      return waiting.length;
    },
    take(): Buffer {
      if (waiting !== '') startsWithMark ??= waiting.startsWith(BYTE_ORDER_MARK);
      if (buffer.length < waiting.length * 3) buffer = Buffer.allocUnsafe(waiting.length * 4);
      const length = buffer.write(waiting);
      waiting = '';
      return buffer.subarray(0, length);
    },
    finish: () => startsWithMark === true,
  };
}
