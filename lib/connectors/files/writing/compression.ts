import { gzipSync } from 'node:zlib';
import type { Chunks } from '../../../base/chunks';
import { loadZstd, unzstd, zstdCompress } from '../../../base/zstd';
import type { FileOptions } from '../../../formats/options';
import { inflate } from '../../../fs/gzip';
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

/** Short endings are also country codes, so those count only after the ending of a text format. */
const NAMED_FORMATS: readonly (readonly [ending: RegExp, format: string])[] = [
  [/\.(?:tar(?:\.(?:gz|zst|bz2|xz))?|tgz|tbz2?|txz|tzst)$/i, 'tar'],
  [/\.(?:gz|gzip)$/i, 'gzip'],
  [/\.zstd?$/i, 'zstd'],
  [/\.(?:bz2|bzip2)$/i, 'bzip2'],
  [/\.xz$/i, 'xz'],
  [/\.lzma$/i, 'LZMA'],
  [/\.lz4$/i, 'LZ4'],
  [/\.lzo$/i, 'LZO'],
  [/\.zip$/i, 'zip'],
  [/\.7z$/i, '7z'],
  [/\.rar$/i, 'RAR'],
  [/\.(?:snappy|(?:csv|tsv|txt|log|\w*json\w?)\.sz)$/i, 'Snappy'],
  [/\.(?:brotli|(?:csv|tsv|txt|log|\w*json\w?)\.br)$/i, 'Brotli'],
  [/\.(?:deflate|zlib|(?:csv|tsv|txt|log|\w*json\w?)\.zz)$/i, 'zlib'],
  [/\.(?:csv|tsv|txt|log|\w*json\w?)\.lz$/i, 'lzip'],
  [/\.(?:csv|tsv|txt|log|\w*json\w?)\.z$/i, 'Unix compress'],
  [/\.parquet$/i, 'Parquet'],
  [/\.avro$/i, 'Avro'],
  [/\.orc$/i, 'ORC'],
  [/\.(?:arrow|feather)$/i, 'Arrow'],
  [/\.xls[xb]?$/i, 'Excel'],
  [/\.ods$/i, 'OpenDocument'],
];

/** The binary format that the ending of a name promises, if any. */
export function formatNamedBy(path: string): string | undefined {
  return NAMED_FORMATS.find(([ending]) => ending.test(path))?.[1];
}

export function isCompression(format: string | undefined): format is 'gzip' | 'zstd' {
  return format === 'gzip' || format === 'zstd';
}
