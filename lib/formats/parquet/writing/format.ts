import { asBuffer } from '../../../base/chunks';
import { PipelineError } from '../../../base/errors';
import type { Encoder, WriteFormat } from '../../format';
import { type Encoding, loadEncoding } from '../library';
import type { ParquetSettings } from '../options';
import { encodeFooter, encodeGroup, type GroupNote, MAGIC } from './encoding';
import { type Layout, layoutOf } from './layout';
import { RowBuffer } from './row-buffer';

const GROUP_BYTES = 32 * 2 ** 20;

let library: Encoding | undefined;

/** Each block is a row group. The driver joins them between `PAR1` and a footer in which their offsets are moved. */
export function parquetWriting(settings: ParquetSettings): WriteFormat<unknown, GroupNote[]> {
  const { path, fields, decimals, rowGroupRows, compression } = settings;
  let layout: Layout | undefined;

  function getLayout(): Layout {
    if (fields) return (layout ??= layoutOf(fields, decimals));
    throw new PipelineError(
      `Cannot write ${path}: Parquet states the types of its columns. Give parquet() a schema({...}) as its schema.`,
    );
  }

  function encoder(): Encoder<unknown, GroupNote[]> {
    const columns = getLayout();
    const groups: GroupNote[] = [];
    let buffer = new RowBuffer(columns);
    return {
      add(row): number {
        buffer.add(row);
        return buffer.rows >= rowGroupRows ? Infinity : buffer.bytes;
      },
      take(): Buffer {
        if (buffer.rows === 0) return Buffer.alloc(0);
        const { bytes, note } = encodeGroup(library!, columns, buffer, compression);
        groups.push(note);
        buffer = new RowBuffer(columns);
        return asBuffer(bytes);
      },
      finish: () => groups,
    };
  }

  return {
    fields,
    check: () => void getLayout(),
    load: () => (library ? undefined : loadEncoding().then((loaded) => void (library = loaded))),
    encoder,
    finishing: () => ({ header: () => Buffer.from(MAGIC) }),
    indexed: {
      name: 'Parquet',
      blockBytes: GROUP_BYTES,
      slice: (groups, from, to) => groups.slice(from, to),
      footer: (shapes) => encodeFooter(library!, getLayout(), shapes.flat()),
    },
  };
}
