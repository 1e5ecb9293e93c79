import { compress, decompress, init } from '@bokuweb/zstd-wasm';
import { Decompress, ZstdErrorCode } from 'fzstd';
import { asBuffer, type Chunks } from './chunks';

/** Four bytes can stand for 128 KiB, so a slice of this size gives at most 16 MiB. */
const SLICE_BYTES = 512;

let loading: Promise<void> | undefined;
let isLoaded = false;

/** Must be awaited before `zstdCompress` or `zstdDecompress`. It returns nothing once the codec is there. */
export function loadZstd(): Promise<void> | undefined {
  return isLoaded ? undefined : (loading ??= init().then(() => void (isLoaded = true)));
}

/** One frame. Frames that are laid end to end form one valid file. */
export function zstdCompress(bytes: Uint8Array): Buffer {
  return asBuffer(compress(bytes));
}

/** `size` is the length of the result, for a frame that does not state it. */
export function zstdDecompress(bytes: Uint8Array, size: number): Buffer {
  return asBuffer(decompress(bytes, { defaultHeapSize: size }));
}

/** Decompresses any number of frames, a block at a time. Its errors have the codes that zlib's would. */
export async function* unzstd(chunks: Chunks): AsyncGenerator<Buffer> {
  const blocks: Buffer[] = [];
  const decoder = new Decompress((block) => block.length > 0 && blocks.push(asBuffer(block)));

  function push(bytes: Uint8Array, isLast: boolean): Buffer[] {
    try {
      decoder.push(bytes, isLast);
    } catch (error) {
      const endsEarly = (error as { code?: number }).code === ZstdErrorCode.UnexpectedEOF;
      throw Object.assign(error as Error, { code: endsEarly ? 'Z_BUF_ERROR' : 'Z_DATA_ERROR' });
    }
    return blocks.splice(0);
  }

  for await (const chunk of chunks) {
    for (let at = 0; at < chunk.length; at += SLICE_BYTES) {
      // A copy, since the decoder keeps it and the caller may reuse the chunk.
      for (const block of push(Buffer.from(chunk.subarray(at, at + SLICE_BYTES)), false)) yield block;
    }
  }
  yield* push(new Uint8Array(0), true);
}
