// Beam's standard coders, as far as Millrace's pipelines use them.
import type { model } from '../protocol';

/** A group has several values. Timestamps, windows and panes mean nothing here, and are dropped. */
export interface Element {
  readonly key: string;
  readonly values: readonly Buffer[];
}

type Coders = Readonly<Record<string, model.Coder>>;

/** Beam's earliest time, which is where an impulse lies. */
const EARLIEST_MS = -9_223_372_036_854_775n;
const NO_PANE = Buffer.from([0x0f]);
const ONE_GLOBAL_WINDOW = Buffer.from([0, 0, 0, 1]);
const STAMP = Buffer.concat([time(EARLIEST_MS), ONE_GLOBAL_WINDOW, NO_PANE]);

function time(ms: bigint): Buffer {
  const bytes = Buffer.alloc(8);
  bytes.writeBigUInt64BE(ms + 2n ** 63n);
  return bytes;
}

export function varint(value: number): Buffer {
  const bytes: number[] = [];
  for (; value > 127; value = Math.floor(value / 128)) bytes.push((value % 128) | 128);
  return Buffer.from([...bytes, value]);
}

export function encodeBytes(bytes: Buffer): Buffer {
  return Buffer.concat([varint(bytes.length), bytes]);
}

export function decodeAllBytes(bytes: Buffer): Buffer[] {
  const values: Buffer[] = [];
  for (const reader = new Reader(bytes); !reader.isDone;) values.push(reader.bytes());
  return values;
}

/**
 * An event-time timer without a tag. It holds the watermark just before its time, which Flink would not do at it.
 * Later steps thus see a watermark that moves, without which Prism does not run them, and that never ends their state.
 */
export function encodeTimer(key: string, atMs: number): Buffer {
  const [noTag, isNotCleared] = [varint(0), Buffer.from([0])];
  return Buffer.concat([
    encodeBytes(Buffer.from(key)),
    noTag,
    ONE_GLOBAL_WINDOW,
    isNotCleared,
    time(BigInt(atMs)),
    time(BigInt(atMs - 1)),
    NO_PANE,
  ]);
}

class Reader {
  readonly #bytes: Buffer;
  #at = 0;

  constructor(bytes: Buffer) {
    this.#bytes = bytes;
  }

  get isDone(): boolean {
    return this.#at === this.#bytes.length;
  }

  take(length: number): Buffer {
    if (this.#at + length > this.#bytes.length) throw new Error('The engine sent an element that is cut short.');
    return this.#bytes.subarray(this.#at, (this.#at += length));
  }

  varint(): number {
    for (let value = 0, scale = 1; ; scale *= 128) {
      const [byte] = this.take(1);
      value += (byte & 127) * scale;
      if (byte < 128) return value;
    }
  }

  bytes(): Buffer {
    return this.take(this.varint());
  }
}

function partsOf(coders: Coders, id: string): [kind: string, ...components: string[]] {
  const { spec, componentCoderIds } = coders[id];
  return [spec!.urn.split(':')[2], ...componentCoderIds];
}

/** Reads the elements in one message of the data channel. An impulse has an empty key. */
export function* decodeElements(coders: Coders, id: string, bytes: Buffer): Generator<Element> {
  for (const reader = new Reader(bytes); !reader.isDone;) {
    const leaves: Buffer[] = [];
    decode(coders, id, reader, leaves);
    yield { key: leaves[0].toString(), values: leaves.slice(1) };
  }
}

function decode(coders: Coders, id: string, reader: Reader, leaves: Buffer[]): void {
  const [kind, first, second] = partsOf(coders, id);
  switch (kind) {
    case 'bytes':
      return void leaves.push(reader.bytes());
    case 'length_prefix':
      if (partsOf(coders, first)[0] === 'bytes') return void leaves.push(reader.bytes());
      return decode(coders, first, new Reader(reader.bytes()), leaves);
    case 'kv':
      decode(coders, first, reader, leaves);
      return decode(coders, second, reader, leaves);
    case 'iterable': {
      const known = reader.take(4).readInt32BE();
      // One of unknown length comes in batches, up to an empty one.
      for (let count = known < 0 ? reader.varint() : known; count > 0; count = known < 0 ? reader.varint() : 0) {
        while (count-- > 0) decode(coders, first, reader, leaves);
      }
      return;
    }
    case 'windowed_value': {
      if (reader.take(12).readInt32BE(8) < 0) while (reader.varint() > 0);
      for (let indexes = (reader.take(1)[0] >> 4) & 3; indexes > 0; indexes--) reader.varint();
      return decode(coders, first, reader, leaves);
    }
    case 'param_windowed_value':
      return decode(coders, first, reader, leaves);
    default:
      throw new Error(`The engine uses the coder ${coders[id].spec!.urn}, which Millrace did not ask for.`);
  }
}

/** Gives the pieces of one element. */
export function encodeElement(coders: Coders, id: string, key: string, value: Buffer): Buffer[] {
  const leaves = [Buffer.from(key), value];
  const encode = (at: string): Buffer[] => {
    const [kind, first, second] = partsOf(coders, at);
    if (kind === 'kv') return [...encode(first), ...encode(second)];
    if (kind === 'windowed_value') return [STAMP, ...encode(first)];
    if (kind === 'param_windowed_value') return encode(first);
    const pieces = kind === 'bytes' || partsOf(coders, first)[0] === 'bytes' ? [leaves.shift()!] : encode(first);
    return [varint(pieces.reduce((sum, { length }) => sum + length, 0)), ...pieces];
  };
  return encode(id);
}
