import { nativeImport } from '../base/native-import';

type FileType = typeof import('file-type', { with: { 'resolution-mode': 'import' } });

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

/** These are never text, even if an encoding takes their bytes. Other signatures are as short as "BM". */
const CONTAINERS = /^(?:zip|xls[xm]|ods|cfb|tar|gz|zst|bz2|xz|7z|rar|lz4?|Z|parquet|avro|arrow|sqlite)$/;
const DESCRIPTIONS: Readonly<Record<string, string>> = {
  zip: 'a zip archive or an Excel workbook',
  cfb: 'an Excel workbook or another Office file',
  avro: 'an Avro file, which avro() reads',
  parquet: 'a Parquet file, which parquet() reads',
};
/** Control characters that text does not have, by the WHATWG's rules for sniffing. */
// eslint-disable-next-line no-control-regex
const BINARY = /[\0-\x08\x0b\x0e-\x1a\x1c-\x1f]/;

/** What a file is, if `head` cannot be read as text and something tells its type. */
export async function binaryTypeOf(
  head: Buffer,
  encoding: string | undefined,
  file: string,
): Promise<string | undefined> {
  if (!BINARY.test(head.toString('latin1'))) return undefined;
  const { fileTypeFromBuffer } = (await import('file-type').catch(() => nativeImport('file-type'))) as FileType;
  const type = await fileTypeFromBuffer(head).catch(() => undefined);
  if (type && (CONTAINERS.test(type.ext) || !decodes(head, encoding))) {
    return DESCRIPTIONS[type.ext] ?? `not text, but ${type.ext} data (${type.mime})`;
  }
  // Brotli and a few others have no signature.
  const named = formatNamedBy(file.replace(/\.(?:gz|zst)$/i, ''));
  return named && !decodes(head, undefined) ? `not text, and is named as ${named} data` : undefined;
}

function decodes(head: Buffer, encoding: string | undefined): boolean {
  try {
    new TextDecoder(encoding, { fatal: true }).decode(head, { stream: true });
    return true;
  } catch {
    return false;
  }
}
