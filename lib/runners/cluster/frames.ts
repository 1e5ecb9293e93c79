/*
 * The task protocol. A worker reads frames from descriptor 3 and writes frames to descriptor 4:
 *
 *     | kind: 1 byte | length: 4 bytes, big-endian | payload |
 *
 *     runner:  Open   (Block…  Run)…          Answer…    end of input
 *     worker:                 (Block… Done)…  Message…   tears down, exits
 */

export enum Kind {
  /** The job's order. */
  Open = 1,
  /** A lane in 4 bytes, big-endian, and then the block. */
  Block,
  /** A name for the attempt, the stage's order and the task's, each on a line. */
  Run,
  Answer,
  Message,
  /** The task's result. */
  Done,
}

export interface Frame {
  readonly kind: Kind;
  readonly payload: Buffer;
}

export const HEADER_BYTES = 5;

export function frameOf(kind: Kind, ...parts: Uint8Array[]): Buffer {
  const frame = Buffer.concat([Buffer.alloc(HEADER_BYTES), ...parts]);
  frame[0] = kind;
  frame.writeUInt32BE(frame.length - HEADER_BYTES, 1);
  return frame;
}

/** Bytes that end inside a frame are dropped: whoever sent them has died, and no `Run` or `Done` follows. */
export async function* readFrames(chunks: AsyncIterable<Buffer>): AsyncGenerator<Frame> {
  let held: Buffer[] = [];
  let heldBytes = 0;
  let needed = HEADER_BYTES;
  for await (const chunk of chunks) {
    held.push(chunk);
    if ((heldBytes += chunk.length) < needed) continue;
    let bytes = held.length === 1 ? chunk : Buffer.concat(held);
    for (;;) {
      needed = HEADER_BYTES + (bytes.length < HEADER_BYTES ? 0 : bytes.readUInt32BE(1));
      if (bytes.length < needed) break;
      yield { kind: bytes[0], payload: bytes.subarray(HEADER_BYTES, needed) };
      bytes = bytes.subarray(needed);
    }
    [held, heldBytes] = [[bytes], bytes.length];
  }
}
