// Two builds of the reference library, since Node 20 has none: one cannot decode a stream, and the other cannot compress.
import { randomUUID } from 'node:crypto';
import { pathToFileURL } from 'node:url';
import { compress, decompress, init } from '@bokuweb/zstd-wasm';
import { asBuffer, type Chunks } from './chunks';
import { nativeImport } from './native-import';
import type { WasmMemory } from './wasm';

type Zstddec = typeof import('zstddec/stream', { with: { 'resolution-mode': 'import' } });

/** The streaming decoder of the reference library. Its arguments are addresses in `memory`. */
interface Libzstd {
  readonly memory: WasmMemory;
  malloc(bytes: number): number;
  free(address: number): void;
  ZSTD_createDCtx(): number;
  ZSTD_freeDCtx(context: number): void;
  /** Returns 0 at the end of a frame, and less than that for an error. */
  ZSTD_decompressStream(context: number, output: number, input: number): number;
}

const INPUT_BYTES = 64 * 1024;
const OUTPUT_BYTES = 256 * 1024;
const WINDOW_TOO_LARGE = -16;

let loading: Promise<void> | undefined;
let isLoaded = false;
let libzstd: Promise<Libzstd> | undefined;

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

/** Decompresses any number of frames, and verifies their checksums. Its errors have the codes that zlib's would. */
export async function* unzstd(chunks: Chunks): AsyncGenerator<Buffer> {
  const zstd = await (libzstd ??= loadDecoder());
  const context = zstd.ZSTD_createDCtx();
  // Two structs of address, size and position, and then the buffers that they describe.
  const structs = zstd.malloc(24 + INPUT_BYTES + OUTPUT_BYTES);
  const [input, output] = [structs + 24, structs + 24 + INPUT_BYTES];
  // A view does not outlive a call, since the memory may grow.
  const fields = (): Uint32Array => new Uint32Array(zstd.memory.buffer, structs, 6);
  let status = 0;
  try {
    for await (const chunk of chunks) {
      for (let at = 0; at < chunk.length;) {
        const slice = chunk.subarray(at, at + INPUT_BYTES);
        new Uint8Array(zstd.memory.buffer).set(slice, input);
        fields().set([input, slice.length, 0, output, OUTPUT_BYTES, 0]);
        status = zstd.ZSTD_decompressStream(context, structs + 12, structs);
        if (status === WINDOW_TOO_LARGE)
          throw Object.assign(new Error('Its window is over 128 MiB.'), { code: 'Z_MEM_ERROR' });
        if (status < 0) throw Object.assign(new Error(`zstd error ${-status}`), { code: 'Z_DATA_ERROR' });
        const [, , taken, , , made] = fields();
        at += taken;
        if (made > 0) yield Buffer.from(zstd.memory.buffer.slice(output, output + made));
      }
    }
    if (status !== 0) throw Object.assign(new Error('The last frame ends early.'), { code: 'Z_BUF_ERROR' });
  } finally {
    zstd.ZSTD_freeDCtx(context);
    zstd.free(structs);
  }
}

/** The package's own loop takes no asynchronous input and reports no damage, so only its WebAssembly is used. */
async function loadDecoder(): Promise<Libzstd> {
  // A copy of its own, since the module starts its WebAssembly only for its first user.
  const url = `${pathToFileURL(require.resolve('zstddec/stream')).href}?${randomUUID()}`;
  const { ZSTDDecoder } = (await nativeImport(url)) as Zstddec;
  const decoder = new ZSTDDecoder();
  const { _init: setUp } = decoder;
  let exports!: Libzstd;
  decoder._init = (result: { instance: { exports: unknown } }): void => {
    exports = result.instance.exports as Libzstd;
    setUp(result);
  };
  await decoder.init();
  return exports;
}
