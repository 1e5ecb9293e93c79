import { join } from 'node:path';
import { Chunk } from '../../../coders/chunk';
import type { ExchangeId } from '../../../compiler/stage';
import { claimedLength, openBlock, Signature } from '../../../engine/storage/block';
import { BlockFileWriter } from '../../../engine/storage/block-file-writer';
import { finishWithIndex } from '../../../engine/storage/shuffle-index';
import type { TaskInput } from '../../../engine/task';
import { BLOCK_BYTES, type ShuffleHeader } from './format';

const LABEL_AT = 8;

interface Arrival {
  readonly header: ShuffleHeader;
  /** The fields of the index: partition, offset, length, records. */
  readonly entry: [number, number, number, number];
}

/** Puts the cluster's blocks that reach one task into one shuffle file for each of its inputs. */
export class ShuffleImport {
  readonly #folder: string;
  readonly #inputs = new Map<ExchangeId, { file: BlockFileWriter; arrivals: Arrival[] }>();
  #chunk = new Chunk(BLOCK_BYTES);

  constructor(folder: string) {
    this.#folder = folder;
  }

  add(header: ShuffleHeader, bytes: Buffer): void {
    const { exchange } = header;
    if (!this.#inputs.has(exchange)) {
      const file = new BlockFileWriter(join(this.#folder, `input.${exchange}`), Signature.Shuffle);
      this.#inputs.set(exchange, { file, arrivals: [] });
    }
    const { file, arrivals } = this.#inputs.get(exchange)!;
    if (bytes.length > this.#chunk.capacity) this.#chunk = new Chunk(bytes.length);
    const chunk = this.#chunk;
    chunk.bytes.set(bytes);
    for (let at = 0; at < bytes.length;) {
      const label = chunk.view.getUint32(at + LABEL_AT, true);
      const { records, tableStart, start, end } = openBlock(file.path, chunk, at, claimedLength(chunk, at), label);
      const offset = file.length;
      const length = file.append({ label, records, table: chunk.bytes.subarray(tableStart, start), chunk, start, end });
      arrivals.push({ header, entry: [label, offset, length, records] });
      at = end;
    }
  }

  /** The index lists blocks in the order of their tasks, however they arrived, so a group's values keep theirs. */
  finish(exchanges: readonly ExchangeId[]): TaskInput {
    let [from, to] = [Infinity, 1];
    const paths = exchanges.map((exchange) => {
      if (!this.#inputs.has(exchange)) return [];
      const { file, arrivals } = this.#inputs.get(exchange)!;
      const entries = arrivals.sort(inTaskOrder).map(({ entry }) => entry);
      finishWithIndex(file, arrivals[0].header.ordinal, entries);
      [from, to] = [Math.min(from, entries[0][0]), Math.max(to, entries.at(-1)![0] + 1)];
      return [file.path];
    });
    this.#inputs.clear();
    return { kind: 'partitions', paths, from: Math.min(from, to - 1), to };
  }
}

/** The sort is stable, which keeps the blocks of one range in order. */
function inTaskOrder({ header: a, entry: [first] }: Arrival, { header: b, entry: [second] }: Arrival): number {
  return first - second || a.stage - b.stage || a.task - b.task || a.place - b.place;
}
