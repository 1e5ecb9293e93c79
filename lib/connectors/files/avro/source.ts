import type { SourcePosition } from '../../../base/fault';
import { CODECS } from '../../../formats/avro/codecs';
import { type Block, blocksOf, damaged, readHeader, rowTypeOf } from '../../../formats/avro/container';
import { asWritten } from '../../../formats/avro/reading';
import { Wire } from '../../../formats/avro/wire';
import { printRow } from '../../../formats/parquet/reading/bad-rows';
import type { RangedFile } from '../../../formats/parquet/reading/footer';
import { emitValidated } from '../../../formats/validated';
import type { Files } from '../../../fs/systems/files';
import {
  type PositionMark,
  SOURCE,
  type Source,
  type SourceConnector,
  type SourceOutput,
  type SourceReader,
} from '../../../plan/source';
import type { Wait } from '../../../plan/wait';
import type { Fields } from '../../../schema/field';
import { withoutFields } from '../../../schema/names';
import { parseFields } from '../../../schema/unify';
import { identify } from '../../custom/identity';
import { type Input, withInput } from '../parquet/input';
import { namesOf } from '../settings';
import { declaredNames, withConstants } from '../table/constants';
import { type AvroSettings, type ByteRange, naturalFields, planSplits, type Restriction, rowReader } from './splits';

const ROWS_PER_CHECK_IN = 4096;
/** Rows of no columns take no bytes. */
const MOST_EMPTY_ROWS = 2 ** 20;

export function avroSource(settings: AvroSettings): Source<unknown> {
  const names = namesOf(settings.paths);
  const { label, address, secrets } = identify('avro', { name: names.label, address: names.address }, []);
  const connector: SourceConnector<unknown, Restriction> = {
    label,
    address,
    addresses: names.addresses,
    secrets: secrets.values,
    // It gives only single rows, but these let a filter rule folders out.
    fields: settings.fields,
    givesBatches: settings.fields !== undefined,
    split: (context) => planSplits(settings, context),
    isRepeatable: () => true,
    open: (restriction, output) => new AvroReader(settings, restriction, output),
  };
  return { [SOURCE]: connector };
}

class AvroReader implements SourceReader {
  readonly #settings: AvroSettings;
  readonly #ranges: readonly ByteRange[];
  readonly #unified: Fields | undefined;
  readonly #output: SourceOutput<unknown>;
  /** Most files have the same schema. */
  readonly #wires = new Map<string, Wire>();
  #place: { readonly input: Input; readonly block: number; row: number } | undefined;
  /** How many rows come before each block of the file that a mark last asked about. */
  #counted: { readonly input: Input; readonly before: Promise<Map<number, number>> } | undefined;

  constructor(settings: AvroSettings, { ranges, unified }: Restriction, output: SourceOutput<unknown>) {
    this.#settings = settings;
    this.#ranges = ranges;
    this.#unified = unified === undefined ? undefined : parseFields(unified);
    this.#output = output;
  }

  async read(): Promise<void> {
    for (const range of this.#ranges)
      await withInput(range.input, this.#output.files, (file) => this.#readRange(file, range));
  }

  /** A row's number is its line. */
  mark(): PositionMark | undefined {
    if (!this.#place) return undefined;
    const { input, block, row } = this.#place;
    return async (): Promise<SourcePosition> => {
      if (this.#counted?.input !== input)
        this.#counted = { input, before: rowsBefore(input, this.#ranges, this.#output.files) };
      const before = (await this.#counted.before).get(block);
      return { file: input.name, ...(before !== undefined && { line: before + row + 1 }) };
    };
  }

  async #readRange(file: RangedFile, { input, constants, from, to }: ByteRange): Promise<void> {
    const { fields, validator } = this.#settings;
    const header = await readHeader(file);
    const type = rowTypeOf(header.schema, file.name);
    const wanted = fields
      ? withoutFields(fields, declaredNames(constants))
      : (this.#unified ?? naturalFields(type, file.name));
    const convert = rowReader(type, wanted, file.name);
    const output = withConstants(this.#output, constants, fields);
    if (!this.#wires.has(header.schema)) this.#wires.set(header.schema, new Wire(type));
    const wire = this.#wires.get(header.schema)!;

    function pass(stored: never): Wait {
      const record = (): string => printRow(asWritten(type, stored) as object);
      let row: unknown;
      try {
        row = convert(stored);
      } catch (error) {
        return output.reject(record(), error as Error);
      }
      return validator ? emitValidated(validator, row, record, output) : output.emit(row);
    }

    for await (const block of blocksOf(file, header, from, to)) {
      const fail = (error: unknown): never => {
        throw damaged(file.name, `the block near byte ${block.start} cannot be decoded: ${(error as Error).message}`);
      };
      const bytes = await (async (): Promise<Buffer> => CODECS[header.compression].decompress(block.packed))().catch(
        fail,
      );
      const place = (this.#place = { input, block: block.start, row: 0 });
      for (const stored of rowsIn(block, bytes, wire, fail)) {
        const wait = pass(stored as never) ?? (place.row % ROWS_PER_CHECK_IN ? undefined : output.checkIn());
        if (wait) await wait;
        place.row++;
      }
      this.#place = undefined;
    }
  }
}

function* rowsIn({ rows }: Block, bytes: Buffer, wire: Wire, fail: (error: unknown) => never): Generator<unknown> {
  if (rows > bytes.length + MOST_EMPTY_ROWS) fail(new Error('it claims more rows than it has bytes'));
  let [value, offset]: [unknown, number] = [undefined, 0];
  for (let row = 0; row < rows; row++) {
    try {
      ({ value, offset } = wire.decode(bytes, offset));
    } catch (error) {
      fail(error);
    }
    yield value;
  }
  if (offset < bytes.length) fail(new Error('bytes follow its last row'));
}

/** Only a bad row makes a task read what lies before its range. Damage there leaves later rows without a number. */
async function rowsBefore(input: Input, ranges: readonly ByteRange[], files: Files): Promise<Map<number, number>> {
  const { to } = ranges.findLast((range) => range.input === input)!;
  const before = new Map<number, number>();
  await withInput(input, files, async (file) => {
    const header = await readHeader(file);
    let count = 0;
    for await (const { start, rows } of blocksOf(file, header, header.start, to)) {
      before.set(start, count);
      count += rows;
    }
  }).catch(() => undefined);
  return before;
}
