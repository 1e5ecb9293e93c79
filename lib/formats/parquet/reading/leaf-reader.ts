import { type Column, hasValueColumn, NUMBER_ARRAYS, TEXT_SLACK, type Texts } from '../../../schema/columns';
import type { Field } from '../../../schema/field';
import { quoted } from '../../../schema/mismatch';
import { Region } from '../arena';
import {
  bitsFor,
  COLUMN_INDEX,
  type ColumnChunk,
  type ColumnIndex,
  OFFSET_INDEX,
  type PageContents,
  type PageHeader,
  type PageLocation,
  type Statistics,
} from '../metadata';
import type { LeafBinding } from './binding';
import type { Misfit } from './conversion';
import { damaged, decoding } from './damage';
import { Runs, type Span, Transcoder } from './encodings';
import type { Group, RangedFile } from './footer';
import type { ReadArena } from './kernels';
import { type GroupSource, Pages, readIndex } from './pages';
import { PlainValues } from './plain-values';

/** A batch of several columns stays in a core's cache. */
export const BATCH_ROWS = 4096;

interface Dictionary {
  readonly count: number;
  readonly values: PlainValues;
  /** Set for text and bytes. */
  readonly texts: Texts | undefined;
}

/**
 * Decodes one column chunk, a batch at a time. It counts in entries, each of which has two levels, and a value if it is
 * fully defined. Outside lists an entry is a row. A batch never spans two pages.
 */
export class LeafReader {
  readonly entries: number;
  /** The entry that `decode` gives next. */
  next = 0;
  /** The entry that follows the current data page. */
  pageEnd = 0;

  /** The last batch. It has no column if only levels are wanted, and no definitions if all entries have values. */
  column!: Column;
  misfits: Map<number, Misfit> | undefined;
  definitions: Int32Array | undefined;
  repetitions: Int32Array | undefined;

  readonly #file: RangedFile;
  readonly #chunk: ColumnChunk;
  readonly #part: string;
  readonly #arena: ReadArena;
  readonly #pages: Pages;
  readonly #transcoder: Transcoder;
  readonly #values: PlainValues;
  readonly #runs: Readonly<Record<'repetitions' | 'definitions' | 'values', Runs>>;
  readonly #regions: Readonly<Record<'repetitions' | 'definitions' | 'nulls' | 'ids' | 'booleans', Region>>;
  #header!: PageHeader;
  #contents!: PageContents;
  /** Both page indexes are fetched when they are first of use. */
  #locations: readonly PageLocation[] | undefined;
  #bounds: Partial<ColumnIndex> | undefined;
  #dictionary: Dictionary | undefined;
  #isOpen = false;
  #hasNulls = false;
  #isIndexed = false;
  #valuesAt = 0;
  #valuesEnd = 0;

  constructor(
    source: GroupSource,
    group: Group,
    readonly leaf: LeafBinding,
    readonly wantsValues: boolean,
  ) {
    const { arena } = source;
    const chunk = (this.#chunk = group.chunks[leaf.column.index]);
    this.entries = chunk.meta_data.num_values;
    this.#file = source.file;
    this.#part = `the column ${quoted(leaf.path)}, in the row group from row ${group.firstRow + 1},`;
    this.#arena = arena;
    this.#pages = new Pages(source, chunk, this.#part);
    this.#transcoder = new Transcoder(arena, leaf.column.element);
    this.#values = new PlainValues(arena, leaf);
    this.#runs = { repetitions: new Runs(arena), definitions: new Runs(arena), values: new Runs(arena) };
    const region = (): Region => new Region(arena);
    this.#regions = {
      repetitions: region(),
      definitions: region(),
      nulls: region(),
      ids: region(),
      booleans: region(),
    };
    if (!(this.entries >= group.rows) || (leaf.column.repetition === 0 && this.entries > group.rows)) {
      throw this.miscount(this.entries > group.rows);
    }
  }

  damage(reason: string): Error {
    return damaged(this.#file.name, this.#part, reason);
  }

  miscount(hasMore: boolean): Error {
    return this.damage(
      hasMore ? 'it has more values than there are rows' : 'it has fewer values than its row group has rows',
    );
  }

  /** Where the page of a row ends, and its statistics. Writers keep those in the page indexes, or else in its header. */
  async pageOf(row: number): Promise<{ end: number; statistics: Statistics | undefined }> {
    const index = (this.#bounds ??= (await readIndex(this.#file, this.#chunk, 'column', COLUMN_INDEX)) ?? {});
    const page = index.null_pages ? await this.#locate(row) : -1;
    if (page < 0) {
      await this.#seek(row);
      return { end: this.pageEnd, statistics: this.#contents.statistics };
    }
    const statistics = {
      min_value: index.min_values?.[page],
      max_value: index.max_values?.[page],
      null_count: index.null_counts?.[page],
    };
    const end = this.#locations![page + 1]?.first_row_index ?? this.entries;
    return { end, statistics: index.null_pages![page] === false ? statistics : undefined };
  }

  /** The number of a row's page in the offset index, or -1 if there is no such index. */
  async #locate(row: number): Promise<number> {
    if (!this.#locations) {
      const pages = (await readIndex(this.#file, this.#chunk, 'offset', OFFSET_INDEX))?.page_locations ?? [];
      const rows = [...pages.map((page) => page.first_row_index), this.entries];
      this.#locations = rows.every((first, at) => (at > 0 ? first >= rows[at - 1] : first === 0)) ? pages : [];
    }
    let [page, end] = [-1, this.#locations.length];
    while (end - page > 1) {
      const middle = (page + end) >> 1;
      if (this.#locations[middle].first_row_index <= row) page = middle;
      else end = middle;
    }
    return page;
  }

  /** Moves on to the page of an entry. Those on the way are not unpacked, and with an offset index not even fetched. */
  async #seek(entry: number): Promise<void> {
    const page = entry > this.pageEnd && this.leaf.column.repetition === 0 ? await this.#locate(entry) : -1;
    const target = this.#locations?.[page];
    while (entry >= this.pageEnd) {
      // A dictionary comes before the first data page.
      if (target && this.#header && target.first_row_index > this.pageEnd) {
        this.#pages.jumpTo(target.offset);
        this.pageEnd = target.first_row_index;
      }
      const header = await this.#pages.nextHeader();
      if (header.type === 'INDEX_PAGE') continue;
      if (header.dictionary_page_header) {
        if (!this.wantsValues) continue;
        const body = await this.#pages.body(header);
        this.#dictionary = decoding(this.#file.name, this.#part, () => this.#readDictionary(header, body));
        continue;
      }
      this.#header = header;
      this.#contents = (header.data_page_header ?? header.data_page_header_v2)!;
      const count = this.#contents?.num_values;
      if (!(count >= 0 && this.pageEnd + count <= this.entries))
        throw this.damage('a page has more values than its column');
      this.#isOpen = false;
      this.next = this.pageEnd;
      this.pageEnd += count;
    }
  }

  isAt(entry: number): boolean {
    return this.#isOpen && entry === this.next && entry < this.pageEnd;
  }

  /** Readies `decode` to go on from an entry. */
  async moveTo(entry: number): Promise<void> {
    await this.#seek(entry);
    if (!this.#isOpen) {
      const body = await this.#pages.body(this.#header);
      decoding(this.#file.name, this.#part, () => this.#open(body));
      this.#isOpen = true;
    }
    while (this.next < entry) this.decode(Math.min(BATCH_ROWS, entry - this.next));
  }

  decode(count: number): void {
    decoding(this.#file.name, this.#part, () => this.#decode(count));
    this.next += count;
  }

  #readDictionary(header: PageHeader, body: Span): Dictionary {
    const { start, end } = this.#pages.unpack(body, header.uncompressed_page_size);
    const count = header.dictionary_page_header!.num_values;
    if (!(count >= 0 && count <= end - start + 1)) throw new Error('a page ends before its values do');
    const values = new PlainValues(this.#arena, this.leaf);
    values.reserve(count);
    if (count > 0) values.convert(start, end, count);
    return { count, values, texts: values.arrayType ? undefined : copyOf(this.#textsOf(values, count)) };
  }

  #open(body: Span): void {
    const { repetition, definition, element } = this.leaf.column;
    const { encoding, num_values: count } = this.#contents;
    const [repetitions, definitions, values] = this.#sectionsOf(body);
    this.#runs.repetitions.open(repetitions, bitsFor(repetition));
    this.#runs.definitions.open(definitions, bitsFor(definition));
    this.#hasNulls = definition > 0 && !isOneRun(this.#arena.bytes, definitions, count, definition);
    this.#isIndexed = encoding === 'RLE_DICTIONARY' || encoding === 'PLAIN_DICTIONARY';
    if (!this.wantsValues) return;
    if (this.#isIndexed) {
      const width = values.start < values.end ? this.#arena.bytes[values.start] : 1;
      this.#runs.values.open({ start: values.start + 1, end: values.end }, width);
    } else if (element.type !== 'BOOLEAN' || (encoding !== 'RLE' && encoding !== 'PLAIN')) {
      ({ start: this.#valuesAt, end: this.#valuesEnd } = this.#transcoder.toPlain(values, encoding, count));
    } else if (encoding === 'RLE') this.#runs.values.open({ start: values.start + 4, end: values.end }, 1);
    else this.#runs.values.openBits(values);
  }

  #sectionsOf(body: Span): [repetitions: Span, definitions: Span, values: Span] {
    const contents = this.#contents;
    const isFirstVersion = this.#header.data_page_header !== undefined;
    const size = this.#header.uncompressed_page_size;
    // A page of version 1 is compressed as a whole, and has the length of each kind of level before it.
    const page = isFirstVersion ? this.#pages.unpack(body, size) : body;
    let at = page.start;
    const levels = (kind: 'repetition' | 'definition'): Span => {
      let length = contents[`${kind}_levels_byte_length`] ?? 0;
      if (isFirstVersion && this.leaf.column[kind] > 0) {
        const encoding = contents[`${kind}_level_encoding`];
        if (encoding !== 'RLE') throw new Error(`its levels have the obsolete encoding ${encoding}`);
        length = this.#arena.bytes.readUInt32LE((at += 4) - 4);
      }
      if (length < 0 || at + length > page.end) throw new Error('a page ends before its values do');
      return { start: at, end: (at += length) };
    };
    const [repetitions, definitions] = [levels('repetition'), levels('definition')];
    const values = { start: at, end: page.end };
    const isPacked = !isFirstVersion && contents.is_compressed !== false && this.wantsValues;
    return [repetitions, definitions, isPacked ? this.#pages.unpack(values, size - (at - page.start)) : values];
  }

  #decode(count: number): void {
    const { repetition, definition } = this.leaf.column;
    let nulls: Uint8Array | undefined;
    let present = count;
    this.misfits = this.definitions = undefined;
    if (repetition > 0) this.repetitions = this.#readLevels('repetitions', count);
    if (this.#hasNulls) {
      const definitions = this.#readLevels('definitions', count);
      const to = this.#regions.nulls.reserve(count);
      present -= this.#arena.kernels.flagOthers(definitions.byteOffset, count, definition, to);
      if (present < count) {
        this.definitions = definitions;
        nulls = new Uint8Array(this.#arena.bytes.buffer, to, count);
      }
    }
    if (!this.wantsValues) return;
    if (present === 0) this.column = nullColumn(this.leaf.field, nulls!);
    else if (this.leaf.stored.kind === 'null') throw new Error('it has a value, although its type is null');
    else this.column = this.#readValues(present, count, nulls);
    if (this.misfits && nulls) this.misfits = spreadPlaces(this.misfits, nulls);
  }

  #readLevels(kind: 'repetitions' | 'definitions', count: number): Int32Array {
    const to = this.#regions[kind].reserve(4 * count);
    this.#runs[kind].read(to, count);
    return new Int32Array(this.#arena.bytes.buffer, to, count);
  }

  #readValues(present: number, count: number, nulls: Uint8Array | undefined): Column {
    const arena = this.#arena;
    const values = this.#values;
    const { kind } = this.leaf.field.type;
    const spread = (at: number, width: number): void =>
      nulls && arena.kernels.spread(at, width, present, nulls.byteOffset, count);
    values.reserve(count);
    const to = values.numbers.address;
    const ids = this.#regions.ids.reserve(this.#isIndexed ? 4 * count : 0);
    const nanoseconds = values.nanoseconds?.address;
    if (this.#isIndexed) {
      const { values: table, texts } = this.#readIds(ids, present);
      this.misfits = this.#gatherPlaces(table.misfits, ids, present);
      values.wide = this.#gatherPlaces(table.wide, ids, present);
      if (texts) {
        spread(ids, 4);
        return textColumn(kind, texts, new Int32Array(arena.bytes.buffer, ids, count), nulls);
      }
      arena.kernels.gather(ids, present, table.numbers.address, table.arrayType!.BYTES_PER_ELEMENT, to);
      if (nanoseconds) arena.kernels.gather(ids, present, table.nanoseconds!.address, 4, nanoseconds);
    } else if (kind === 'boolean') this.#runs.values.read(to, present);
    else {
      this.#valuesAt = values.convert(this.#valuesAt, this.#valuesEnd, present);
      this.misfits = values.misfits;
    }
    if (!values.arrayType) {
      spread(values.starts.address, 4);
      spread(values.ends.address, 4);
      return textColumn(kind, this.#textsOf(values, count), undefined, nulls);
    }
    spread(to, values.arrayType.BYTES_PER_ELEMENT);
    if (nanoseconds) spread(nanoseconds, 4);
    if (kind !== 'boolean') {
      return {
        nulls,
        values: new values.arrayType(arena.bytes.buffer as ArrayBuffer, to, count),
        nanoseconds: nanoseconds ? new Int32Array(arena.bytes.buffer, nanoseconds, count) : undefined,
        wide: values.wide && nulls ? spreadPlaces(values.wide, nulls) : values.wide,
      };
    }
    const booleans = this.#regions.booleans.reserve(count);
    arena.kernels.flagOthers(to, count, 0, booleans);
    return { nulls, values: new Uint8Array(arena.bytes.buffer, booleans, count) };
  }

  #readIds(to: number, count: number): Dictionary {
    const dictionary = this.#dictionary;
    this.#runs.values.read(to, count);
    if (!dictionary || !this.#arena.kernels.areBelow(to, count, dictionary.count))
      throw new Error('a page lacks a value');
    return dictionary;
  }

  /** From places in the dictionary to places among the values. */
  #gatherPlaces<T>(byId: ReadonlyMap<number, T> | undefined, ids: number, count: number): Map<number, T> | undefined {
    let found: Map<number, T> | undefined;
    for (let index = 0; byId && index < count; index++) {
      const item = byId.get(this.#arena.ints[(ids >> 2) + index]);
      if (item) (found ??= new Map()).set(index, item);
    }
    return found;
  }

  #textsOf({ starts, ends, isAscii }: PlainValues, count: number): Texts {
    const { bytes } = this.#arena;
    const view = ({ address }: Region): Int32Array => new Int32Array(bytes.buffer, address, count);
    return { count, bytes, starts: view(starts), ends: view(ends), isAscii };
  }
}

/** A page with no nulls has one run of definition levels, which then need not be decoded. */
function isOneRun(bytes: Buffer, { start, end }: Span, count: number, level: number): boolean {
  let header = 0;
  for (let weight = 1, byte = 128; byte >= 128 && start < end; weight *= 128)
    header += ((byte = bytes[start++]) & 127) * weight;
  return header % 2 === 0 && header / 2 >= count && start < end && bytes[start] === level;
}

/** A dictionary must never change, so it cannot stay in the arena. Its ranges are in rising order. */
function copyOf({ count, bytes, starts, ends, isAscii }: Texts): Texts {
  const first = count > 0 ? starts[0] : 0;
  const last = count > 0 ? ends[count - 1] : 0;
  const copy = {
    count,
    bytes: Buffer.from(bytes.subarray(first, last + TEXT_SLACK)),
    starts: starts.slice(),
    ends: ends.slice(),
    isAscii,
  };
  for (let index = 0; index < count; index++) {
    copy.starts[index] -= first;
    copy.ends[index] -= first;
  }
  return copy;
}

function textColumn(kind: string, texts: Texts, ids: Int32Array | undefined, nulls: Uint8Array | undefined): Column {
  if (kind !== 'bytes') return { nulls, texts, ids };
  const valueAt = (row: number): Uint8Array => {
    const at = ids ? ids[row] : row;
    return new Uint8Array(texts.bytes.subarray(texts.starts[at], texts.ends[at]));
  };
  return { nulls, valueAt };
}

const ZEROS = new ArrayBuffer(8 * BATCH_ROWS);
const ONE_EMPTY_TEXT: Texts = {
  count: 1,
  bytes: Buffer.alloc(TEXT_SLACK),
  starts: new Int32Array(1),
  ends: new Int32Array(1),
  isAscii: true,
};

/** A column whose type is null can fill any field, even a row. */
function nullColumn({ type }: Field, nulls: Uint8Array): Column {
  if (type.kind === 'row')
    return { nulls, columns: Object.values(type.fields).map((field) => nullColumn(field, nulls)) };
  if (hasValueColumn(type)) return { nulls, valueAt: () => null };
  const arrayType = NUMBER_ARRAYS[type.kind];
  if (arrayType) return { nulls, values: new arrayType(ZEROS, 0, nulls.length) };
  return { nulls, texts: ONE_EMPTY_TEXT, ids: new Int32Array(ZEROS, 0, nulls.length) };
}

/** From places among the values to places among the entries. */
function spreadPlaces<T>(byValue: ReadonlyMap<number, T>, nulls: Uint8Array): Map<number, T> {
  const places = [...nulls.keys()].filter((entry) => !nulls[entry]);
  return new Map(Array.from(byValue, ([index, item]) => [places[index], item]));
}
