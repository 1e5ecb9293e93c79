export type Chunks = AsyncIterable<Buffer>;

export async function* withoutFirstBytes(chunks: Chunks, count: number): AsyncGenerator<Buffer> {
  let left = count;
  for await (const chunk of chunks) {
    if (chunk.length > left) yield chunk.subarray(left);
    left = Math.max(0, left - chunk.length);
  }
}

/** Joins the first chunks until they hold `count` bytes, so that a signature can be read from one. */
export async function* withHeadOf(chunks: Chunks, count: number): AsyncGenerator<Buffer> {
  let head: Buffer | undefined = Buffer.alloc(0);
  for await (const chunk of chunks) {
    const joined: Buffer = head?.length ? Buffer.concat([head, chunk]) : chunk;
    head = head && joined.length < count ? joined : undefined;
    if (!head) yield joined;
  }
  if (head?.length) yield head;
}

export function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}
