import { loadPeer } from '../../base/peer';
import { nativeImport } from '../../base/native-import';

export type {
  ColumnMetaData,
  CompressionCodec,
  Compressors,
  FileMetaData,
  PageHeader,
  SchemaElement,
  SchemaTree,
} from 'hyparquet' with { 'resolution-mode': 'import' };

// Only the libraries' page and footer layers are used. Their row layers round decimals, drop parts of times, repair
// text and wrap numbers, all without a word.
export type Decoding = typeof import('hyparquet/src/metadata.js', { with: { 'resolution-mode': 'import' } }) &
  typeof import('hyparquet/src/column.js', { with: { 'resolution-mode': 'import' } }) &
  typeof import('hyparquet/src/datapage.js', { with: { 'resolution-mode': 'import' } });

export type Encoding = typeof import('hyparquet-writer/src/bytewriter.js', { with: { 'resolution-mode': 'import' } }) &
  typeof import('hyparquet-writer/src/column.js', { with: { 'resolution-mode': 'import' } }) &
  typeof import('hyparquet-writer/src/metadata.js', { with: { 'resolution-mode': 'import' } }) &
  typeof import('hyparquet-writer/src/snappy.js', { with: { 'resolution-mode': 'import' } });

// The writer has a copy of hyparquet of its own, whose types may differ.
type WrittenFooter = Parameters<Encoding['writeMetadata']>[1];
export type WrittenElement = WrittenFooter['schema'][number];
export type WrittenGroup = WrittenFooter['row_groups'][number];
export type WrittenChunk = WrittenGroup['columns'][number];

type MoreCodecs = typeof import('hyparquet-compressors', { with: { 'resolution-mode': 'import' } });

/** Each module by name, with an import of it that a bundler can see. */
type Imports = Readonly<Record<string, () => Promise<object>>>;

export const loadDecoding = loader<Decoding>('Reading Parquet', 'hyparquet@1.35', {
  'hyparquet/src/metadata.js': () => import('hyparquet/src/metadata.js'),
  'hyparquet/src/column.js': () => import('hyparquet/src/column.js'),
  'hyparquet/src/datapage.js': () => import('hyparquet/src/datapage.js'),
});

export const loadEncoding = loader<Encoding>('Writing Parquet', 'hyparquet-writer@0.17', {
  'hyparquet-writer/src/bytewriter.js': () => import('hyparquet-writer/src/bytewriter.js'),
  'hyparquet-writer/src/column.js': () => import('hyparquet-writer/src/column.js'),
  'hyparquet-writer/src/metadata.js': () => import('hyparquet-writer/src/metadata.js'),
  'hyparquet-writer/src/snappy.js': () => import('hyparquet-writer/src/snappy.js'),
});

export const loadMoreCodecs = loader<MoreCodecs>('Reading Parquet with Zstandard or LZ4', 'hyparquet-compressors@1', {
  'hyparquet-compressors': () => import('hyparquet-compressors'),
});

function loader<Library>(feature: string, peer: string, imports: Imports): () => Promise<Library> {
  let library: Library | undefined;
  const load = async (): Promise<Library> => {
    const modules = Object.entries(imports).map(([name, load]) => load().catch(() => nativeImport(name)));
    return Object.assign({}, ...(await Promise.all(modules))) as Library;
  };
  return async () => (library ??= await loadPeer({ feature, packages: [peer] }, load));
}
