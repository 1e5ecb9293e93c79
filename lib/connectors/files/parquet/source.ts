import type { SourcePosition } from '../../../base/fault';
import type { ParquetSettings } from '../../../formats/parquet/options';
import { printRow } from '../../../formats/parquet/reading/bad-rows';
import { bindRow, lackingFields } from '../../../formats/parquet/reading/binding';
import { type Footer, type RangedFile, readFooter } from '../../../formats/parquet/reading/footer';
import { GroupReader } from '../../../formats/parquet/reading/group-reader';
import { returnArena, takeArena } from '../../../formats/parquet/reading/kernels';
import { emitValidated } from '../../../formats/validated';
import { rowConsumer } from '../../../plan/batches';
import { type PositionMark, SOURCE, type Source, type SourceConnector } from '../../../plan/source';
import type { Fields } from '../../../schema/field';
import { withoutFields } from '../../../schema/names';
import { parseFields } from '../../../schema/unify';
import { identify } from '../../custom/identity';
import { namesOf } from '../settings';
import { type Constant, declaredNames, withConstants } from '../table/constants';
import { type Input, withInput } from './input';
import { planSplits, type Restriction, type TableInput } from './splits';

export function parquetSource(settings: ParquetSettings): Source<unknown> {
  const { paths, fields, validator } = settings;
  const names = namesOf(paths);
  const { label, address, secrets } = identify('parquet', { name: names.label, address: names.address }, []);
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
    addresses: names.addresses,
    secrets: secrets.values,
    holdsBuffers: true,
    givesBatches: !validator,
    fields,
    hasBounds: true,
    rowFields: fields && Object.keys(fields),
    split: (context) => planSplits(settings, context),
    isRepeatable: ({ restriction }) => restriction.every(({ input }) => input.version !== undefined),
    open({ restriction, unified }, output, shortcut) {
      const declared = fields ?? (unified && parseFields(unified.fields));
      let current: { readonly file: string; readonly reader: GroupReader } | undefined;

      function readerOf(input: TableInput, source: ConstructorParameters<typeof GroupReader>[0]): GroupReader {
        const { footer } = source;
        const constants = unified ? unifiedConstants(input, footer, declared!, unified.fillsGaps) : input.constants;
        const absent = unified ? lackingFields(declared!, footer.columns.members, footer) : declaredNames(constants);
        const members = bindRow(input.name, footer, {
          ...settings,
          fields: declared && withoutFields(declared, absent),
        });
        const own = Object.fromEntries(members.map(([name, { field }]) => [name, field]));
        const whole = withConstants(output, constants, declared);
        const used = Object.fromEntries(
          Object.entries(own).filter(([name]) => shortcut?.fields?.includes(name) ?? true),
        );
        const consumer = validator
          ? rowConsumer(own, (row) => emitValidated(validator, row, () => printRow(row), whole))
          : (whole.batches?.(own) ?? rowConsumer(used, output.emit));
        return new GroupReader(source, members, consumer, output);
      }

      return {
        async read(): Promise<void> {
          const arena = takeArena();
          try {
            for (const { input, from, to, rows } of restriction) {
              await withInput(input, output.files, async (file) => {
                const footer = await footerOf(input, file);
                current = { file: file.name, reader: readerOf(input, { file, footer, arena }) };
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

/** Adds nulls for the columns that hold nothing else and, if it `fillsGaps`, for those that only other files have. */
function unifiedConstants({ constants = [] }: TableInput, footer: Footer, all: Fields, fillsGaps: boolean): Constant[] {
  const { members } = footer.columns;
  const nulls = lackingFields(all, members, footer).filter(
    (name) => fillsGaps || members.some((own) => own.name === name),
  );
  return [...nulls.map((name) => ({ name, text: null })), ...constants];
}
