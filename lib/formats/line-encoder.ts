import { Fault } from '../base/fault';
import type { Encoder, WriteFormat } from './format';

const BYTE_ORDER_MARK = '\ufeff';

/** Whether the part's first line starts with U+FEFF. */
type StartsWithMark = boolean;

export function isWellFormed(text: string): boolean {
  return (text as string & { isWellFormed(): boolean }).isWellFormed();
}

/** Throws for text that UTF-8 cannot hold, which Node would change to U+FFFD. */
export function assertWellFormed(text: string, place: string): void {
  if (isWellFormed(text)) return;
  throw new Fault(`${place} holds half of a surrogate pair, which UTF-8 has no form for.`, {
    hint: 'Cut strings between whole characters, or call toWellFormed() on them.',
  });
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
