import { types } from 'node:util';

export async function collect(chunks: AsyncIterable<Uint8Array>): Promise<Buffer> {
  const all: Uint8Array[] = [];
  for await (const chunk of chunks) all.push(chunk);
  return Buffer.concat(all);
}

export async function* chunksOf(data: string | Uint8Array | AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  if (typeof data === 'string') return yield Buffer.from(data);
  if (types.isUint8Array(data)) return yield data;
  const refusal = 'the data must be a string, a Uint8Array or an async iterable of Uint8Arrays';
  if (typeof data?.[Symbol.asyncIterator] !== 'function') throw new Error(refusal);
  for await (const chunk of data) {
    if (!types.isUint8Array(chunk)) throw new Error(refusal);
    yield chunk;
  }
}

/** Stores a stream in one request if it fits a block, and in blocks whose sizes `sizeOf` gives if it does not. */
export async function inOneOrBlocks(
  chunks: AsyncIterable<Uint8Array>,
  sizeOf: (index: number) => number,
  store: { one(bytes: Buffer): Promise<unknown>; blocks(blocks: AsyncIterable<Buffer>): Promise<unknown> },
): Promise<void> {
  const blocks = blocksOf(chunks, sizeOf);
  try {
    let first = (await blocks.next()).value as Block | undefined;
    if (first!.isLast) return void (await store.one(first!.bytes));
    async function* all(): AsyncGenerator<Buffer> {
      yield first!.bytes;
      first = undefined;
      for await (const { bytes } of blocks) yield bytes;
    }
    await store.blocks(all());
  } finally {
    await blocks.return(undefined);
  }
}

interface Block {
  readonly bytes: Buffer;
  readonly isLast: boolean;
}

async function* blocksOf(chunks: AsyncIterable<Uint8Array>, sizeOf: (index: number) => number): AsyncGenerator<Block> {
  let waiting: Buffer[] = [];
  let [length, index] = [0, 0];
  for await (let chunk of chunks) {
    while (length + chunk.length > sizeOf(index)) {
      const taken = sizeOf(index++) - length;
      const bytes = Buffer.concat([...waiting, chunk.subarray(0, taken)]);
      [waiting, length, chunk] = [[], 0, chunk.subarray(taken)];
      yield { bytes, isLast: false };
    }
    waiting.push(Buffer.from(chunk));
    length += chunk.length;
  }
  yield { bytes: Buffer.concat(waiting), isLast: true };
}
