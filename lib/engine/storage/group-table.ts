import { Chunk } from '../../coders/chunk';
import * as groups from '../../coders/group';
import type { Encoded, Group, GroupCursor, GroupStore } from '../../coders/group';
import { doubled, KeyIndex } from '../../coders/key-index';
import type { Shape } from '../../coders/shape';
import { Tag } from '../../coders/tag';
import type { PairCursor, ShuffleBlocks } from './shuffle-blocks';

const { expiredGroup, Group: GroupView } = groups;

/** The words for each value, and for each key and input. Link 0 is unused, and ends a list. */
const enum Link {
  Start,
  Origin,
  Next,
  Words,
}
const enum List {
  First,
  Last,
  Size,
  Words,
}

export const BYTES_FOR_A_VALUE = Link.Words * 4;
const UNDEFINED = new Chunk(1);
UNDEFINED.bytes[0] = Tag.Undefined;

/** Groups the pairs of a bucket that is in memory. It chains each key's values together, and decodes nothing. */
export class GroupTable implements GroupStore {
  turn = 0;
  /** The one that was last asked for. */
  readonly key: Cursor;
  readonly #blocks: ShuffleBlocks;
  readonly #inputs: number;
  #keys = new KeyIndex();
  #chunk = new Chunk(0);
  #lists: Int32Array = new Int32Array(1024);
  #links = new Int32Array(0);
  #nextLink: number = Link.Words;

  constructor(blocks: ShuffleBlocks) {
    this.#blocks = blocks;
    this.#inputs = blocks.inputs;
    this.key = new Cursor(this, blocks, 0, true);
  }

  get size(): number {
    return this.#keys.size;
  }

  /** The memory that grows with the number of keys. */
  get keyBytes(): number {
    return this.#keys.bytes + this.#lists.byteLength;
  }

  start(chunk: Chunk, records: number): void {
    this.#lists.fill(0, 0, this.size * this.#inputs * List.Words);
    this.#keys.reset();
    this.#chunk = chunk;
    const words = (records + 1) * Link.Words;
    if (words > this.#links.length) this.#links = new Int32Array(words + (words >> 3));
    this.#nextLink = Link.Words;
  }

  /** Gives up the memory of the keys. */
  shrink(): void {
    this.#keys = new KeyIndex();
    this.#lists = new Int32Array(1024);
  }

  /** Unless `newKeys` is set, pairs whose key is not yet in the table are passed over. */
  add(pairs: PairCursor, input: number, newKeys: boolean): void {
    const keys = this.#keys;
    const links = this.#links;
    const inputs = this.#inputs;
    let lists = this.#lists;
    let link = this.#nextLink;
    while (pairs.next()) {
      const key = keys.lookUp(pairs.chunk, pairs.keyStart, pairs.keyEnd, newKeys);
      if (key < 0) continue;
      while ((key + 1) * inputs * List.Words > lists.length) lists = this.#lists = doubled(lists);
      const list = (key * inputs + input) * List.Words;
      links[link + Link.Start] = pairs.valueStart;
      links[link + Link.Origin] = pairs.origin;
      links[link + Link.Next] = 0;
      if (lists[list + List.Size]++ === 0) lists[list + List.First] = link;
      else links[lists[list + List.Last] + Link.Next] = link;
      lists[list + List.Last] = link;
      link += Link.Words;
    }
    this.#nextLink = link;
  }

  hasAll(key: number, inputs: readonly number[]): boolean {
    for (let i = 0; i < inputs.length; i++) {
      if (this.#lists[(key * this.#inputs + inputs[i]) * List.Words + List.Size] === 0) return false;
    }
    return true;
  }

  keyAt(key: number): unknown {
    let list = key * this.#inputs * List.Words;
    while (this.#lists[list + List.Size] === 0) list += List.Words;
    const origin = this.#links[this.#lists[list + List.First] + Link.Origin];
    return this.key.moveTo(this.#keys.chunk, this.#keys.startOf(key), origin).decode();
  }

  groupsAt(key: number): Group<unknown>[] {
    const inputs = this.#inputs;
    const first = key * inputs;
    if (inputs === 1) return [this.#group(first)];
    if (inputs === 2) return [this.#group(first), this.#group(first + 1)];
    const all: Group<unknown>[] = [];
    for (let input = 0; input < inputs; input++) all.push(this.#group(first + input));
    return all;
  }

  open(link: number): Iterator<unknown> {
    return new ChainIterator(this, link);
  }

  cursor(link: number): GroupCursor {
    return this.place(new Cursor(this, this.#blocks, link, false), link);
  }

  place(cursor: Cursor, link: number): Cursor {
    cursor.position = link;
    return link === 0
      ? cursor
      : cursor.moveTo(this.#chunk, this.#links[link + Link.Start], this.#links[link + Link.Origin]);
  }

  valueAt(link: number): unknown {
    return this.#blocks.value(this.#chunk, this.#links[link + Link.Start], this.#links[link + Link.Origin]);
  }

  after(link: number): number {
    return this.#links[link + Link.Next];
  }

  #group(position: number): Group<unknown> {
    const list = position * List.Words;
    return new GroupView(this, this.#lists[list + List.First], this.#lists[list + List.Size]);
  }
}

class Cursor implements GroupCursor {
  chunk = UNDEFINED;
  at = 0;
  position = 0;
  readonly isKey: boolean;
  readonly #table: GroupTable;
  readonly #blocks: ShuffleBlocks;
  readonly #first: number;
  #origin = 0;

  constructor(table: GroupTable, blocks: ShuffleBlocks, first: number, isKey: boolean) {
    this.#table = table;
    this.#blocks = blocks;
    this.#first = first;
    this.isKey = isKey;
  }

  get key(): Encoded {
    return this.#table.key;
  }

  get shapes(): readonly Shape[] {
    return this.#blocks.shapesOf(this.#origin);
  }

  decode(): unknown {
    if (this.chunk === UNDEFINED) return undefined;
    return this.#blocks[this.isKey ? 'key' : 'value'](this.chunk, this.at, this.#origin);
  }

  next(): boolean {
    const link = this.#table.after(this.position);
    this.seek(link || this.#first);
    return link !== 0;
  }

  seek(position: number): void {
    if (position !== this.position) this.#table.place(this, position);
  }

  values(): Iterable<unknown> {
    return new ChainIterator(this.#table, this.#first);
  }

  moveTo(chunk: Chunk, at: number, origin: number): this {
    this.chunk = chunk;
    this.at = at;
    this.#origin = origin;
    return this;
  }
}

class ChainIterator implements IterableIterator<unknown> {
  readonly #table: GroupTable;
  readonly #turn: number;
  #link: number;

  constructor(table: GroupTable, link: number) {
    this.#table = table;
    this.#turn = table.turn;
    this.#link = link;
  }

  // With one object literal for both outcomes, V8 can avoid allocating it.
  next(): IteratorResult<unknown> {
    const table = this.#table;
    if (table.turn !== this.#turn) throw expiredGroup();
    const link = this.#link;
    const done = link === 0;
    if (!done) this.#link = table.after(link);
    return { done, value: done ? undefined : table.valueAt(link) } as IteratorResult<unknown>;
  }

  [Symbol.iterator](): this {
    return this;
  }
}
