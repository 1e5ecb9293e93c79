// Compares Millrace's value codec with node:v8 and msgpackr: npx tsx bench/codec.ts, after npm run build.
// A shuffle must decode any one value alone, so each codec encodes its values one at a time into one buffer.
import { deepStrictEqual } from 'node:assert';
import { createRequire } from 'node:module';
import { deserialize, serialize } from 'node:v8';

// The built files are what users run. Their imports are plain properties, where those of tsx are getters.
const load = createRequire(__filename);
const { ByteWriter } = load('../dist/lib/coders/byte-writer') as typeof import('../lib/coders/byte-writer');
const { ValueDecoder } = load('../dist/lib/coders/value-decoder') as typeof import('../lib/coders/value-decoder');
const { ValueEncoder } = load('../dist/lib/coders/value-encoder') as typeof import('../lib/coders/value-encoder');

const VALUES = 50_000;
const ROUNDS = 7;

interface Codec {
  /** Appends the value to `out`. */
  write(value: unknown): void;
  read(start: number, end: number): unknown;
}

interface Packr {
  pack(value: unknown): Buffer;
  unpack(bytes: Buffer, range: { start: number; end: number }): unknown;
}

const out = new ByteWriter(2 ** 26);

const codecs: Record<string, () => Codec> = {
  millrace(): Codec {
    const encoder = new ValueEncoder(out, []);
    const decoder = new ValueDecoder([]);
    return {
      write: (value) => encoder.write(value),
      read: (start) => decoder.read(out.chunk, start, encoder.table.shapes),
    };
  },
  msgpackr(): Codec {
    const { Packr } = load('msgpackr') as { Packr: new (options: object) => Packr };
    // Shared structures are its counterpart of a shape table.
    const packr = new Packr({ structures: [], moreTypes: true });
    return {
      write: (value) => out.raw(packr.pack(value)),
      read: (start, end) => packr.unpack(out.chunk.bytes, { start, end }),
    };
  },
  'node:v8'(): Codec {
    return {
      write: (value) => out.raw(serialize(value)),
      read: (start, end) => deserialize(out.chunk.bytes.subarray(start, end)),
    };
  },
};

const samples: Record<string, (i: number) => unknown> = {
  '2 fields': (i) => ({ averageRating: (i % 100) / 10, numVotes: i }),
  '9 fields': (i) => ({
    tconst: `tt${1_000_000 + i}`,
    titleType: 'movie',
    primaryTitle: `The ${i}th Story of All`,
    originalTitle: i % 10 ? `Story ${i}` : `物語 ${i}`,
    isAdult: false,
    startYear: 1900 + (i % 120),
    endYear: null,
    runtimeMinutes: i % 200,
    genres: 'Action,Drama',
  }),
  nested: (i) => ({
    user: { id: i, name: `user${i}` },
    at: new Date(1.7e12 + i),
    tags: ['web', `v${i % 9}`],
    items: [1, 2].map((line) => ({ sku: `s${i + line}`, price: i / 4 })),
  }),
};

function cpuNanosecondsEach(action: () => void): number {
  const before = process.cpuUsage();
  action();
  const { user, system } = process.cpuUsage(before);
  return Math.round(((user + system) * 1000) / VALUES);
}

function measure(codec: Codec, values: readonly unknown[]): Record<string, number> {
  const offsets = new Int32Array(VALUES + 1);
  const encoding: number[] = [];
  const decoding: number[] = [];
  for (let round = 0; round < ROUNDS; round++) {
    out.position = 0;
    encoding.push(
      cpuNanosecondsEach(() => {
        for (let i = 0; i < VALUES; i++) {
          codec.write(values[i]);
          offsets[i + 1] = out.position;
        }
      }),
    );
    decoding.push(
      cpuNanosecondsEach(() => {
        for (let i = 0; i < VALUES; i++) codec.read(offsets[i], offsets[i + 1]);
      }),
    );
  }
  for (let i = 0; i < VALUES; i += 97) deepStrictEqual(codec.read(offsets[i], offsets[i + 1]), values[i]);
  return { 'encode ns': median(encoding), 'decode ns': median(decoding), bytes: Math.round(out.position / VALUES) };
}

function median(numbers: readonly number[]): number {
  return numbers.toSorted((a, b) => a - b)[numbers.length >> 1];
}

const results: Record<string, Record<string, number>> = {};
for (const [sample, make] of Object.entries(samples)) {
  const values = Array.from({ length: VALUES }, (_, i) => make(i));
  for (const [name, codec] of Object.entries(codecs)) results[`${sample}, ${name}`] = measure(codec(), values);
}
console.table(results);
