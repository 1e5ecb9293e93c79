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

/** The lines of our own JSON. Not `readline`, which also ends one at U+2028. */
export async function* linesOf(chunks: Chunks): AsyncGenerator<string> {
  const decoder = new TextDecoder();
  let rest = '';
  for await (const chunk of chunks) {
    const lines = decoder.decode(chunk, { stream: true }).split('\n');
    lines[0] = rest + lines[0];
    rest = lines.pop()!;
    yield* lines;
  }
}

export function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}

/** Copies chunks of any size into buffers of the caller's size. */
export class ChunkReader {
  readonly #chunks: AsyncIterator<Uint8Array>;
  #unread: Uint8Array = new Uint8Array(0);

  constructor(chunks: AsyncIterable<Uint8Array>) {
    this.#chunks = chunks[Symbol.asyncIterator]();
  }

  /** Fills `target`, and returns how many bytes that took: fewer only at the end. */
  async read(target: Uint8Array): Promise<number> {
    let filled = 0;
    while (filled < target.length) {
      if (this.#unread.length === 0) {
        const next = await this.#chunks.next();
        if (next.done) break;
        this.#unread = next.value;
      }
      const taken = this.#unread.subarray(0, target.length - filled);
      target.set(taken, filled);
      filled += taken.length;
      this.#unread = this.#unread.subarray(taken.length);
    }
    return filled;
  }

  async close(): Promise<void> {
    await this.#chunks.return?.();
  }
}
