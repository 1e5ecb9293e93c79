import { asBuffer } from '../../../base/chunks';
import type { Encoder, WriteFormat } from '../../format';
import { type Encoding, loadEncoding } from '../library';
import type { ParquetSettings } from '../options';
import { encodeFooter, encodeGroup, type GroupNote, MAGIC } from './encoding';
import type { Layout } from './layout';
import { RowBuffer } from './row-buffer';

export const GROUP_BYTES = 32 * 2 ** 20;

let library: Encoding | undefined;

/** Parquet for sinks that write many files at once. Each block is a row group. */
export function parquetFormat(
  { rowGroupRows, compression }: ParquetSettings,
  makeLayout: () => Layout,
): WriteFormat<unknown, GroupNote[]> {
  let layout: Layout | undefined;

  function encoder(): Encoder<unknown, GroupNote[]> {
    const columns = (layout ??= makeLayout());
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
    encoder,
    finishing: (shapes) => ({
      header: () => Buffer.from(MAGIC),
      footer: encodeFooter(library!, (layout ??= makeLayout()), shapes.flat()),
    }),
    load: () => (library ? undefined : loadEncoding().then((loaded) => void (library = loaded))),
    blockBytes: GROUP_BYTES,
    hasFooter: true,
  };
}
