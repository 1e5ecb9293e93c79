import type { Files, FileWriter } from '../../../fs/systems/files';
import type { Writer } from '../../custom/define-sink';
import { loadEncoding } from '../../../formats/parquet/library';
import type { ParquetSettings } from '../../../formats/parquet/options';
import { encodeGroup, type GroupNote } from '../../../formats/parquet/writing/encoding';
import type { Layout } from '../../../formats/parquet/writing/layout';
import { GROUP_BYTES } from '../../../formats/parquet/writing/format';
import { RowBuffer } from '../../../formats/parquet/writing/row-buffer';

/** A staged file of nothing but row groups. With no groups, there is no file. */
export interface Part {
  readonly name: string;
  readonly groups: readonly GroupNote[];
}

export interface PartPlace {
  readonly files: Files;
  readonly folder: string;
  readonly name: string;
}

/** Holds one row group at a time. */
export function partWriter(
  { files, folder, name }: PartPlace,
  layout: Layout,
  { rowGroupRows, compression }: ParquetSettings,
): Writer<unknown, Part> {
  const groups: GroupNote[] = [];
  let buffer = new RowBuffer(layout);
  let file: FileWriter | undefined;
  let flushed = Promise.resolve();

  function flush(): Promise<void> {
    const full = buffer;
    buffer = new RowBuffer(layout);
    return (flushed = flushed.then(async () => {
      const { bytes, note } = encodeGroup(await loadEncoding(), layout, full, compression);
      groups.push(note);
      await (file ??= files.create(`${folder}/${name}`)).write(bytes);
    }));
  }

  return {
    write(row): Promise<void> | undefined {
      buffer.add(row);
      return buffer.rows >= rowGroupRows || buffer.bytes >= GROUP_BYTES ? flush() : undefined;
    },
    async finish(): Promise<Part> {
      await (buffer.rows > 0 ? flush() : flushed);
      await file?.close();
      return { name, groups };
    },
    async abort(): Promise<void> {
      await flushed.catch(() => undefined);
      await file?.abort();
    },
  };
}
