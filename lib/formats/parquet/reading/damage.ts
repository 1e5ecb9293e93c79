import { MillraceError } from '../../../base/errors';
import { Fault } from '../../../base/fault';

/** Runs a decoder, for which any failure means that the bytes are not what the format demands. */
export function decoding<Result>(file: string, part: string, decode: () => Result): Result {
  try {
    return decode();
  } catch (error) {
    if (error instanceof Fault || error instanceof MillraceError) throw error;
    throw damaged(file, part, String((error as Error).message).replace(/\.$/, ''));
  }
}

export function damaged(file: string, part: string, reason: string): Fault {
  return unreadable(file, `${part} is damaged: ${reason}`, 'Get a new copy of the file, or have it written again.');
}

export function unreadable(file: string, reason: string, hint?: string): Fault {
  return new Fault(`Cannot read ${file}: ${reason}.`, { hint, position: { file }, fatal: true });
}
