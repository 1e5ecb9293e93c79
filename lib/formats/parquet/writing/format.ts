import { deserialize } from 'node:v8';
import { PipelineError } from '../../../base/errors';
import { loadZstd } from '../../../base/zstd';
import { ByteWriter } from '../../../coders/byte-writer';
import type { BatchEncoder, Encoder, Mixer, WriteFormat } from '../../format';
import { FILE_META_DATA, MAGIC, ROW_GROUP, type RowGroup } from '../metadata';
import { CODECS, type ParquetSettings } from '../options';
import { encodeThrift, ThriftReader } from '../thrift';
import { contentsOf, writeChunk } from './chunk';
import { GroupBuffer } from './group-buffer';
import { type Layout, layoutOf } from './layout';
import { addLooseRows, dealRows } from './loose-rows';

/**
 * What a footer needs to know of a row group, in base64. Its offsets count from the group's own start. Version 1, which
 * checkpoints may still hold, is a structured clone with bigints. Version 2 is Thrift.
 */
interface GroupNote {
  readonly version?: 2;
  readonly bytes: number;
  readonly metadata: string;
}

interface Buffers {
  readonly buffer: GroupBuffer;
  readonly pages: ByteWriter;
}

const GROUP_BYTES = 32 * 2 ** 20;
/** A row group is held as plain values, and then as pages too. */
const COPIES = 2;

/** Each block is a row group. The driver joins them between `PAR1` and a footer in which their offsets are moved. */
export function parquetWriting(settings: ParquetSettings): WriteFormat<unknown, GroupNote[]> {
  const { path, fields, decimals, compression, rowGroupRows } = settings;
  let layout: Layout | undefined;
  // Buffers that each task made anew would lie outside the budget until they were collected.
  let idle: WeakRef<Buffers> | undefined;

  function getLayout(): Layout {
    if (fields) return (layout ??= layoutOf(fields, decimals));
    throw new PipelineError(
      `Cannot write ${path}: Parquet states the types of its columns. Give parquet() a schema({...}) as its schema.`,
    );
  }

  function takeBuffers(): [Buffers, release: () => unknown] {
    const buffers = idle?.deref() ?? { buffer: new GroupBuffer(getLayout()), pages: new ByteWriter() };
    idle = undefined;
    return [buffers, (): unknown => (idle = new WeakRef(buffers))];
  }

  return {
    fields,
    check: () => void getLayout(),
    load: () => (compression === 'zstd' ? loadZstd() : undefined),
    sharingKey: () => JSON.stringify(['parquet', fields, decimals, compression, rowGroupRows]),
    encoder: () => groupEncoder(...takeBuffers(), settings),
    finishing: () => ({ header: () => Buffer.from(MAGIC) }),
    indexed: {
      name: 'Parquet',
      blockBytes: GROUP_BYTES,
      slice: (groups, from, to) => groups.slice(from, to),
      footer: (shapes) => footerOf(getLayout(), shapes.flat()),
      mixer: () => groupMixer(...takeBuffers()),
      join: (loose) => joinLoose(loose, ...takeBuffers(), settings),
    },
  };
}

function groupEncoder(
  { buffer, pages }: Buffers,
  release: () => unknown,
  { rowGroupRows, compression }: ParquetSettings,
): Encoder<unknown, GroupNote[]> {
  const notes: GroupNote[] = [];
  const waiting = (): number => (buffer.rows >= rowGroupRows ? Infinity : COPIES * buffer.bytes);
  return {
    add(row): number {
      buffer.add(row);
      return waiting();
    },
    batches(fields): BatchEncoder | undefined {
      if (!buffer.takesColumns(fields)) return undefined;
      return ({ columns }, from, to, fullBytes) => {
        const last = Math.min(to, from + Math.max(1, rowGroupRows - buffer.rows));
        return { end: buffer.addColumns(fields, columns, from, last, fullBytes / COPIES), waiting: waiting() };
      };
    },
    // Pages never refer to places in their file, so the bytes of a row group can be moved as they are.
    take(): Buffer {
      if (buffer.rows === 0) return Buffer.alloc(0);
      pages.reset();
      pages.reserve(buffer.bytes);
      const columns = buffer.leaves.map((leaf) => writeChunk(pages, leaf, CODECS[compression]));
      const metadata = encodeThrift(ROW_GROUP, {
        columns,
        num_rows: buffer.rows,
        total_byte_size: columns.reduce((sum, column) => sum + column.meta_data.total_uncompressed_size, 0),
        total_compressed_size: pages.position,
      });
      notes.push({ version: 2, bytes: pages.position, metadata: metadata.toString('base64') });
      buffer.clear();
      return contentsOf(pages);
    },
    finish(): GroupNote[] {
      if (buffer.rows === 0) release();
      return notes;
    },
  };
}

function groupMixer({ buffer }: Buffers, release: () => unknown): Mixer<unknown, null> {
  return {
    add: (row) => (buffer.add(row), buffer.bytes),
    batches(fields): BatchEncoder | undefined {
      if (!buffer.takesColumns(fields)) return undefined;
      return ({ columns }, from, to) => ({
        end: buffer.addColumns(fields, columns, from, to, Infinity),
        waiting: buffer.bytes,
      });
    },
    deal(blockOf, count): { shape: null; blocks: Buffer[] } {
      const blocks = dealRows(buffer, blockOf, count);
      release();
      return { shape: null, blocks };
    },
  };
}

/** Makes row groups of equal size. */
function joinLoose(
  loose: readonly Buffer[],
  buffers: Buffers,
  release: () => unknown,
  settings: ParquetSettings,
): { shape: GroupNote[]; blocks: Buffer[] } {
  const { buffer } = buffers;
  const encoder = groupEncoder(buffers, release, settings);
  for (const blocks of loose) addLooseRows(buffer, blocks);
  const { rows } = buffer;
  const count = Math.ceil(rows / settings.rowGroupRows);
  const groupOfRow = (): Int32Array => new Int32Array(rows).map((_, row) => (row * count) / rows);
  const blocks = (count > 1 ? dealRows(buffer, groupOfRow(), count) : [Buffer.alloc(0)]).map((group) => {
    addLooseRows(buffer, group);
    return Buffer.from(encoder.take());
  });
  return { shape: encoder.finish(), blocks };
}

/** The end of a file in which these row groups follow the magic number, one after another. */
function footerOf({ elements, leaves }: Layout, notes: readonly GroupNote[]): Buffer {
  let start = MAGIC.length;
  const groups = notes.map((note) => {
    const group = { ...groupOf(note), file_offset: start };
    for (const column of group.columns) {
      const details = column.meta_data;
      column.file_offset += start;
      details.data_page_offset += start;
      if (details.dictionary_page_offset !== undefined) details.dictionary_page_offset += start;
    }
    start += note.bytes;
    return group;
  });
  const metadata = encodeThrift(FILE_META_DATA, {
    version: 2,
    created_by: 'millrace',
    schema: elements,
    num_rows: groups.reduce((sum, group) => sum + group.num_rows, 0),
    row_groups: groups,
    column_orders: leaves.map(() => ({ TYPE_ORDER: {} })),
  });
  const length = Buffer.alloc(4);
  length.writeUInt32LE(metadata.length);
  return Buffer.concat([metadata, length, Buffer.from(MAGIC)]);
}

function groupOf({ version, metadata }: GroupNote): RowGroup {
  const bytes = Buffer.from(metadata, 'base64');
  if (version === 2) return new ThriftReader(bytes).read(ROW_GROUP);
  // Its bounds are JavaScript values. A file needs none, so they are left out.
  const migrated = (key: string, value: unknown): unknown =>
    /^(min|max)(_value)?$/.test(key) ? undefined : typeof value === 'bigint' ? Number(value) : value;
  return JSON.parse(JSON.stringify(deserialize(bytes), migrated)) as RowGroup;
}
