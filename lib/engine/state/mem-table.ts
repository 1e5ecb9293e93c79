import { ByteWriter } from '../../coders/byte-writer';
import { copyRange, type Chunk } from '../../coders/chunk';
import { compareBytes, hashOf, type Cursor, type Entry, type KeyRange } from './run';

/** A record is these four numbers, its key, and the room for its value. It is known by where it starts. */
const enum Field {
  KeyLength = 0,
  ValueLength = 4,
  Room = 8,
  Generation = 12,
  Bytes = 16,
}

type MovingEntry = { -readonly [Name in keyof Entry]: Entry[Name] };

/** The length of a value that outgrew its room, and is in a later record. */
const MOVED = -1;
/** `copyRange` writes this many bytes at a time. */
const ROOM_STEP = 16;
const LEAST_SLOTS = 16;
const NO_RECORDS = new Int32Array(0);

/**
 * The newest entries of a store, outside the heap. An empty value is a tombstone. Finding a key reads one slot and one
 * record, and keys are sorted only when a scan asks for it.
 */
export class MemTable {
  size = 0;
  tombstones = 0;
  /** Of the keys and their values. */
  dataBytes = 0;
  readonly #records = new ByteWriter(1024);
  /** Open addressing: a key's hash, and its record + 1. */
  #slots = new Int32Array(2 * LEAST_SLOTS);
  /** The records before `#sortedEnd`, by key. */
  #sorted = NO_RECORDS;
  #sortedEnd = 0;
  /** The records that have been written in this generation. */
  #changed: number[] = [];
  #generation = 1;
  readonly #found = this.#newEntry();

  /** The memory that it takes. */
  get bytes(): number {
    return this.#records.chunk.capacity + this.#slots.byteLength + 16 * this.size;
  }

  /** It is valid until the next call. */
  find(key: KeyRange): Entry | undefined {
    const record = this.#slots[this.#slotOf(key, hashOf(key)) + 1] - 1;
    return record < 0 ? undefined : this.#entryAt(record, this.#found);
  }

  set(key: KeyRange, value: Chunk, start: number, end: number): void {
    const hash = hashOf(key);
    const slot = this.#slotOf(key, hash);
    const keyLength = key.keyEnd - key.keyStart;
    let record = this.#slots[slot + 1] - 1;
    if (record < 0) {
      this.size++;
      this.dataBytes += keyLength;
    } else {
      const oldLength = this.#read(record, Field.ValueLength);
      this.dataBytes -= oldLength;
      if (oldLength === 0) this.tombstones--;
    }
    if (record < 0 || end - start > this.#read(record, Field.Room)) {
      // A value that has grown once is likely to again.
      const room = record < 0 ? end - start : (end - start) * 1.5;
      if (record >= 0) this.#records.chunk.view.setInt32(record + Field.ValueLength, MOVED, true);
      record = this.#append(key, Math.max(1, Math.ceil(room / ROOM_STEP)) * ROOM_STEP);
      this.#slots[slot] = hash;
      this.#slots[slot + 1] = record + 1;
      if (4 * this.size > this.#slots.length) this.#grow();
    }
    const { view } = this.#records.chunk;
    view.setInt32(record + Field.ValueLength, end - start, true);
    copyRange(value.view, start, end, view, record + Field.Bytes + keyLength);
    this.dataBytes += end - start;
    if (end === start) this.tombstones++;
    this.#noteChange(record);
  }

  /** It keeps its memory. */
  clear(): void {
    this.size = this.tombstones = this.dataBytes = this.#sortedEnd = this.#records.position = this.#changed.length = 0;
    this.#sorted = NO_RECORDS;
    this.#slots.fill(0);
  }

  /** The records that have been written since the last call. */
  takeChanged(): number[] {
    const changed = this.#changed;
    this.#changed = [];
    this.#generation++;
    return changed;
  }

  /** Has the next `takeChanged` give these too. */
  markChanged(records: readonly number[]): void {
    for (const record of records) this.#noteChange(record);
  }

  get changes(): number {
    return this.#changed.length;
  }

  /** In the order of writing. */
  all(): Cursor {
    return this.cursor(this.#recordsFrom(0));
  }

  /** In the order of keys. It leaves out the keys that are added, or whose values outgrow their room, meanwhile. */
  scan(from: KeyRange): Cursor {
    this.#sort();
    return this.cursor(this.#sorted, this.#placeOf(from, 0));
  }

  cursor(records: ArrayLike<number>, next = 0): Cursor {
    const entry = this.#newEntry();
    return {
      next: (): Entry | undefined => {
        while (next < records.length) {
          if (this.#entryAt(records[next++], entry).valueEnd >= entry.keyEnd) return entry;
        }
        return undefined;
      },
    };
  }

  #read(record: number, field: Field): number {
    return this.#records.chunk.view.getInt32(record + field, true);
  }

  #newEntry(): MovingEntry {
    return { chunk: this.#records.chunk, keyStart: 0, keyEnd: 0, valueEnd: 0 };
  }

  #entryAt(record: number, entry: MovingEntry): Entry {
    entry.chunk = this.#records.chunk;
    entry.keyStart = record + Field.Bytes;
    entry.keyEnd = entry.keyStart + this.#read(record, Field.KeyLength);
    entry.valueEnd = entry.keyEnd + this.#read(record, Field.ValueLength);
    return entry;
  }

  #compare(record: number, view: DataView, start: number, end: number): number {
    const own = record + Field.Bytes;
    return compareBytes(this.#records.chunk.view, own, own + this.#read(record, Field.KeyLength), view, start, end);
  }

  /** The key's slot, or the empty one that it would take. */
  #slotOf({ chunk, keyStart, keyEnd }: KeyRange, hash: number): number {
    const slots = this.#slots;
    const mask = slots.length - 1;
    for (let at = (hash << 1) & mask; ; at = (at + 2) & mask) {
      if (slots[at + 1] === 0) return at;
      if (slots[at] === hash && this.#compare(slots[at + 1] - 1, chunk.view, keyStart, keyEnd) === 0) return at;
    }
  }

  #append({ chunk, keyStart, keyEnd }: KeyRange, room: number): number {
    const records = this.#records;
    const record = records.position;
    const length = Field.Bytes + keyEnd - keyStart + room;
    const { view } = records.reserve(length);
    view.setInt32(record + Field.KeyLength, keyEnd - keyStart, true);
    view.setInt32(record + Field.Room, room, true);
    view.setInt32(record + Field.Generation, 0, true);
    copyRange(chunk.view, keyStart, keyEnd, view, record + Field.Bytes);
    records.position += length;
    return record;
  }

  #noteChange(record: number): void {
    if (this.#read(record, Field.Generation) === this.#generation) return;
    this.#records.chunk.view.setInt32(record + Field.Generation, this.#generation, true);
    this.#changed.push(record);
  }

  #grow(): void {
    const old = this.#slots;
    const slots = (this.#slots = new Int32Array(2 * old.length));
    const mask = slots.length - 1;
    for (let from = 0; from < old.length; from += 2) {
      if (old[from + 1] === 0) continue;
      let at = (old[from] << 1) & mask;
      while (slots[at + 1] !== 0) at = (at + 2) & mask;
      slots[at] = old[from];
      slots[at + 1] = old[from + 1];
    }
  }

  #recordsFrom(record: number): number[] {
    const records: number[] = [];
    while (record < this.#records.position) {
      records.push(record);
      record += Field.Bytes + this.#read(record, Field.KeyLength) + this.#read(record, Field.Room);
    }
    return records;
  }

  /** Sorts the new records in among the others. Scans that are under way keep the old order. */
  #sort(): void {
    const fresh = this.#recordsFrom(this.#sortedEnd);
    if (fresh.length === 0) return;
    const { view } = this.#records.chunk;
    fresh.sort((a, b) => this.#compare(a, view, b + Field.Bytes, b + Field.Bytes + this.#read(b, Field.KeyLength)));
    const old = this.#sorted;
    const sorted = new Int32Array(old.length + fresh.length);
    let taken = 0;
    fresh.forEach((record, at) => {
      const place = this.#placeOf(this.#entryAt(record, this.#found), taken);
      if (place > taken) sorted.set(old.subarray(taken, place), taken + at);
      sorted[(taken = place) + at] = record;
    });
    sorted.set(old.subarray(taken), taken + fresh.length);
    this.#sorted = sorted;
    this.#sortedEnd = this.#records.position;
  }

  /** The first place from `low` on whose key is not below this one. */
  #placeOf({ chunk, keyStart, keyEnd }: KeyRange, low: number): number {
    for (let high = this.#sorted.length; low < high;) {
      const middle = (low + high) >> 1;
      if (this.#compare(this.#sorted[middle], chunk.view, keyStart, keyEnd) < 0) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}
