import { closeSync, openSync, readSync, statSync } from 'node:fs';
import { type Chunks, withoutFirstBytes } from '../../base/chunks';
import { fileFault } from '../../fs/file-fault';
import { changedFault, versionOf } from '../../fs/file-version';
import { type Input, textOf } from './input';
import type { Piece } from './piece';

/** The text of a piece, for a worker. */
export interface PieceBytes {
  /** Reads at most `length` bytes, and none only at the end. */
  read(target: Buffer, offset: number, length: number): number | Promise<number>;
  close(): void | Promise<unknown>;
}

export function openPiece(piece: Piece): PieceBytes {
  assertUnchangedSync(piece.input);
  return piece.input.packing ? streamedPiece(piece.input, textOf(piece.input), piece.start) : openPlain(piece);
}

export function assertUnchangedSync({ file, path, version, isCopy, remote }: Input): void {
  // Each read of a URL asks for its version.
  if (isCopy || remote) return;
  const stats = reading(file, () => statSync(path, { throwIfNoEntry: false }));
  if (!stats || versionOf(stats) !== version) throw changedFault(file);
}

function reading<R>(file: string, work: () => R): R {
  try {
    return work();
  } catch (error) {
    throw fileFault(error, 'read', file);
  }
}

function openPlain({ input: { file, path, skip }, start, end }: Piece): PieceBytes {
  const fd = reading(file, () => openSync(path, 'r'));
  let at = start;
  return {
    read(target: Buffer, offset: number, length: number): number {
      if (at === end) return 0;
      const count = reading(file, () => readSync(fd, target, offset, Math.min(length, end - at), skip + at));
      if (count === 0) throw changedFault(file);
      at += count;
      return count;
    },
    close: () => closeSync(fd),
  };
}

/** The bytes of `text`, but for the first `skipped`. */
export function streamedPiece(input: Input, text: Chunks, skipped: number): PieceBytes {
  const chunks = withoutFirstBytes(text, skipped);
  let waiting: Buffer = Buffer.alloc(0);
  return {
    async read(target: Buffer, offset: number, length: number): Promise<number> {
      if (waiting.length === 0) {
        const next = await chunks.next().catch((error: unknown) => {
          assertUnchangedSync(input);
          throw fileFault(error, 'read', input.file);
        });
        if (next.done) return 0;
        waiting = next.value;
      }
      const count = waiting.copy(target, offset, 0, length);
      waiting = waiting.subarray(count);
      return count;
    },
    close: () => chunks.return(undefined),
  };
}
