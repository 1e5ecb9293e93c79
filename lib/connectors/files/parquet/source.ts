import type { SourcePosition } from '../../../base/fault';
import type { ParquetSettings } from '../../../formats/parquet/options';
import { printRow } from '../../../formats/parquet/reading/bad-rows';
import { bindRow } from '../../../formats/parquet/reading/binding';
import { type Footer, type RangedFile, readFooter } from '../../../formats/parquet/reading/footer';
import { GroupReader } from '../../../formats/parquet/reading/group-reader';
import { returnArena, takeArena } from '../../../formats/parquet/reading/kernels';
import { emitValidated } from '../../../formats/validated';
import { labelOf, shown } from '../../../fs/systems/url';
import { type BatchConsumer, rowConsumer } from '../../../plan/batches';
import { type PositionMark, SOURCE, type Source, type SourceConnector } from '../../../plan/source';
import type { Fields } from '../../../schema/field';
import { identify } from '../../custom/identity';
import { type Input, withInput } from './input';
import { planSplits, type Restriction } from './splits';

export function parquetSource(settings: ParquetSettings): Source<unknown> {
  const { path, fields, validator } = settings;
  const { label, address, secrets } = identify('parquet', { name: labelOf(path), address: shown(path) }, []);
  // Kept from split to split, so that a worker parses the footer of a large file once.
  let latest: { readonly key: string; readonly footer: Footer } | undefined;

  async function footerOf(input: Input, file: RangedFile): Promise<Footer> {
    const key = JSON.stringify(input);
    if (latest?.key !== key || input.version === undefined) latest = { key, footer: await readFooter(file) };
    return latest.footer;
  }

  const connector: SourceConnector<unknown, Restriction> = {
    label,
    address,
    secrets: secrets.values,
    holdsBuffers: true,
    givesBatches: !validator,
    fields,
    hasBounds: true,
    rowFields: fields && Object.keys(fields),
    split: (context) => planSplits(settings, context),
    open({ restriction }, output, shortcut) {
      let current: { readonly file: string; readonly reader: GroupReader } | undefined;
      let last: { readonly key: string; readonly consumer: BatchConsumer } | undefined;

      /** With no schema, each file has fields of its own. Mostly they are those of the file before. */
      function consumerOf(all: Fields): BatchConsumer {
        const key = fields ? '' : JSON.stringify(all);
        if (last?.key === key) return last.consumer;
        const used = Object.fromEntries(
          Object.entries(all).filter(([name]) => shortcut?.fields?.includes(name) ?? true),
        );
        const consumer = validator
          ? rowConsumer(all, (row) => emitValidated(validator, row, () => printRow(row), output))
          : (output.batches?.(fields ?? all) ?? rowConsumer(used, output.emit));
        return (last = { key, consumer }).consumer;
      }

      return {
        async read(): Promise<void> {
          const arena = takeArena();
          try {
            for (const { input, from, to, rows } of restriction) {
              await withInput(input, output.files, async (file) => {
                const footer = await footerOf(input, file);
                const members = bindRow(file.name, footer, settings);
                const consumer = consumerOf(Object.fromEntries(members.map(([name, { field }]) => [name, field])));
                current = {
                  file: file.name,
                  reader: new GroupReader({ file, footer, arena }, members, consumer, output),
                };
                for (const group of footer.groups.slice(from, to)) {
                  await current.reader.read(group, ...(rows ?? ([0, group.rows] as const)));
                }
              });
            }
          } finally {
            current = undefined;
          }
          // After a failure, a step may still be at work on a batch in it.
          returnArena(arena);
        },
        mark(): PositionMark | undefined {
          const [file, line] = [current?.file, current?.reader.rowNumber];
          return file === undefined || line === undefined
            ? undefined
            : async (): Promise<SourcePosition> => ({ file, line });
        },
      };
    },
  };
  return { [SOURCE]: connector };
}
