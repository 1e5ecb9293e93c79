import { Fault } from '../../base/fault';
import { ByteWriter } from '../../coders/byte-writer';
import type { Chunk } from '../../coders/chunk';
import { KeyEncoder } from '../../coders/key-encoder';
import type { KeyTable } from '../../coders/key-table';
import { ValueEncoder } from '../../coders/value-encoder';
import type { ShuffleFile } from '../task';
import { Signature } from './block';
import { BlockFileWriter } from './block-file-writer';
import type { KeyFilter, KeyHashes } from './key-filter';
import { PartitionPages } from './partition-pages';
import { finishWithIndex } from './shuffle-index';
import type { Workspace } from './workspace';
import * as hashing from '../../coders/hash';
import * as keyFilters from './key-filter';

const { hashBytes, scramble } = hashing;
const { isSurelyEncodable } = keyFilters;

export interface ShuffleOptions {
  /** A power of two, up to 1024. */
  readonly partitions: number;
  /** Keys are integers below `partitions`, and name their partition. */
  readonly ordinal: boolean;
  readonly sharesKeys?: boolean;
  /** Pairs that it rules out need not be written. */
  readonly filter?: KeyFilter;
}

/** Writes pairs to one file, in blocks that each belong to one partition. A pair that throws changes nothing. */
export class ShuffleWriter {
  readonly #partitions: number;
  readonly #ordinal: boolean;
  readonly #file: BlockFileWriter;
  readonly #pages: PartitionPages;
  readonly #record = new ByteWriter(64 * 1024);
  readonly keys: KeyEncoder;
  readonly values: ValueEncoder;
  readonly #entries: number[][];
  readonly #partitionBytes: number[];
  readonly #hashes: KeyHashes | undefined;
  readonly #filter: KeyFilter | undefined;
  /** Of the pair that is being written. */
  readonly #hash = new Int32Array(1);
  #partition = 0;
  #frame = 0;
  #records = 0;
  #earliestEnd = Infinity;

  constructor(path: string, { partitions, ordinal, sharesKeys, filter }: ShuffleOptions, workspace: Workspace) {
    if (!Number.isInteger(Math.log2(partitions)) || partitions < 1) {
      throw new RangeError(`The number of partitions must be a power of two, not ${partitions}.`);
    }
    this.#partitions = partitions;
    this.#ordinal = ordinal;
    this.#hashes = sharesKeys ? new keyFilters.KeyHashes() : undefined;
    this.#filter = filter;
    this.#file = new BlockFileWriter(path, Signature.Shuffle);
    this.#pages = new PartitionPages(partitions, workspace.budgetBytes / 2, this.#writeBlock.bind(this));
    this.values = new ValueEncoder(this.#record, workspace.coders);
    this.keys = new KeyEncoder(this.#record, workspace.coders, this.values.table);
    this.#entries = Array.from({ length: partitions }, () => []);
    this.#partitionBytes = new Array<number>(partitions).fill(0);
  }

  add(key: unknown, value: unknown): void {
    this.openKey();
    this.keys.write(key);
    if (!this.closeKey(key) && isSurelyEncodable(value)) return;
    this.values.write(value);
    this.closeValue();
  }

  /** `add`, for a grouping in windows. None of the pair's ends before `end`. */
  addInWindow(key: unknown, value: unknown, end: number): void {
    this.add(key, value);
    if (end < this.#earliestEnd) this.#earliestEnd = end;
  }

  /** `add`, with a key that the table holds. */
  addFromTable(table: KeyTable, index: number, value: unknown): void {
    this.openFromTable(table, index);
    this.values.write(value);
    this.closeValue();
  }

  /** For code that encodes a pair itself: it writes the key, calls `closeKey`, writes the value and calls `closeValue`. */
  openKey(): ByteWriter {
    this.#record.reset();
    this.#frame = this.#record.openFrame();
    return this.#record;
  }

  /** The key itself matters only if it is an ordinal. Gives false if the pair need not be written. */
  closeKey(key: unknown): boolean {
    const record = this.#record;
    const start = record.closeFrame(this.#frame);
    const hash = (this.#hash[0] = scramble(hashBytes(record.chunk.view, start, record.position)));
    this.#partition = this.#ordinal ? this.#named(key) : hash & (this.#partitions - 1);
    this.#frame = record.openFrame();
    return !this.#filter?.rulesOut(hash);
  }

  /** All that comes before the value, for a key that the table holds. */
  openFromTable(table: KeyTable, index: number): ByteWriter {
    table.writeKey(index, this.openKey(), this.values.table);
    this.closeKey(this.#ordinal ? table.keyAt(index) : undefined);
    return this.#record;
  }

  closeValue(): void {
    const record = this.#record;
    record.closeFrame(this.#frame);
    this.#pages.add(this.#partition, record.chunk, 0, record.position);
    this.#hashes?.add(this.#hash[0]);
  }

  finish(): ShuffleFile {
    this.#pages.flush();
    this.#pages.release();
    finishWithIndex(this.#file, this.#ordinal, this.#entries);
    const file = {
      path: this.#file.path,
      records: this.#records,
      partitionBytes: this.#partitionBytes,
      ...(this.#earliestEnd < Infinity && { earliestEnd: this.#earliestEnd }),
    };
    const keysPath = `${file.path}.keys`;
    return file.records > 0 && this.#hashes?.save(keysPath) ? { ...file, keysPath } : file;
  }

  /** Removes the file. */
  abort(): void {
    this.#pages.release();
    this.#file.abort();
  }

  #named(key: unknown): number {
    if (typeof key === 'number' && Number.isInteger(key) && key >= 0 && key < this.#partitions) return key | 0;
    const found = typeof key === 'number' ? key : `a key of type ${typeof key}`;
    throw new Fault(`An ordered shuffle takes keys from 0 to ${this.#partitions - 1}, but got ${found}.`, {
      hint: 'Give each element a whole number in that range as its key.',
    });
  }

  #writeBlock(partition: number, records: number, chunk: Chunk, start: number, end: number): void {
    const offset = this.#file.length;
    const length = this.#file.append({ label: partition, records, table: this.values.table.bytes, chunk, start, end });
    this.#entries[partition].push(partition, offset, length, records);
    this.#partitionBytes[partition] += length;
    this.#records += records;
  }
}
