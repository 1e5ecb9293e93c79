import type { Chunk } from '../../coders/chunk';
import { Limit } from '../../coders/tag';

/** Steps through what `ByteWriter` framed. An element is one frame, and a pair in a shuffle is two. */
export class FrameCursor {
  start = 0;

  constructor(
    readonly chunk: Chunk,
    public end: number,
  ) {}

  /** Moves to the frame that follows `end`, and returns its start. */
  next(): number {
    let start = this.end + 1;
    let length = this.chunk.bytes[start - 1];
    if (length === Limit.ShortLength) {
      length = this.chunk.view.getInt32(start, true);
      start += 4;
    }
    this.end = start + length;
    return (this.start = start);
  }
}
