import { gzipSync } from 'node:zlib';
import type { Chunks } from '../../../base/chunks';
import { loadZstd, unzstd, zstdCompress } from '../../../base/zstd';
import type { FileOptions } from '../../../formats/options';
import { inflate } from '../../../formats/compression';
import type { Wait } from '../../../plan/wait';

export type Compression = NonNullable<FileOptions['compression']>;

/** Compresses block by block. Blocks that are laid end to end form one valid file. */
export interface Codec {
  /** Must be awaited before `compress`. It returns nothing once the codec is there. */
  load?(): Wait;
  compress(block: Buffer): Buffer;
  decompress(blocks: Chunks): Chunks;
  /** How many bytes to compress at a time. Each block starts with an empty dictionary. */
  readonly blockBytes: number;
}

export const CODECS: Readonly<Record<Compression, Codec>> = {
  none: { compress: (block) => block, decompress: (blocks) => blocks, blockBytes: 2 ** 16 },
  gzip: { compress: (block) => gzipSync(block), decompress: (blocks) => inflate(blocks), blockBytes: 2 ** 20 },
  zstd: {
    load: () => loadZstd(),
    compress: (block) => zstdCompress(block),
    decompress: (blocks) => unzstd(blocks),
    blockBytes: 2 ** 20,
  },
};

export function isCompression(format: string | undefined): format is 'gzip' | 'zstd' {
  return format === 'gzip' || format === 'zstd';
}
