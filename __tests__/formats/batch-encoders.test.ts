import fc from 'fast-check';
import { csv, field, jsonl, schema } from '../../lib';
import { SINK } from '../../lib/plan/sink';
import { made } from './parsing';

const text = made([...'a ,;"\\\r\n\t\0=-\'#é😀\ufeff', 'NA', 'plain words'], 6);
const COLUMNS = {
  text: [field.string().nullable(), text],
  '2': [field.string(), text],
  n: [field.int32().nullable(), fc.integer()],
  big: [field.int64(), fc.oneof(fc.integer().map(BigInt), fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n))],
  x: [
    field.double(),
    fc.oneof(
      fc.double({ noNaN: true, noDefaultInfinity: true }),
      fc.integer().map((n) => n / 100),
    ),
  ],
  ok: [field.boolean().nullable(), fc.boolean()],
  at: [field.datetime(), fc.date({ min: new Date('0000-01-01'), max: new Date('9999-12-31'), noInvalidDate: true })],
  price: [field.decimal().nullable(), fc.constantFrom('-1.50', '0', '12')],
};
const ARRAYS = { int32: Int32Array, int64: BigInt64Array, boolean: Uint8Array };

function columnOf({ type: { kind }, isNullable }, cells) {
  const nulls = isNullable ? Uint8Array.from(cells, (cell) => Number(cell === null)) : undefined;
  if (kind !== 'string' && kind !== 'decimal') {
    return { nulls, values: (ARRAYS[kind] ?? Float64Array).from(cells, kind === 'int64' ? BigInt : Number) };
  }
  const parts = cells.map((cell) => Buffer.from(cell ?? ''));
  let end = 0;
  const ends = Int32Array.from(parts, (part) => (end += part.length));
  const starts = ends.map((each, row) => each - parts[row].length);
  return { nulls, texts: { bytes: Buffer.concat([...parts, Buffer.alloc(16, '"')]), starts, ends } };
}

function encoderOf(sink) {
  const counts = [];
  const encoder = sink[SINK].encoding().format.encoder((...count) => counts.push(count));
  return { encoder, result: () => [encoder.take().toString(), encoder.finish(), counts] };
}

test.each([
  [csv, {}],
  [csv, { nullValue: 'NA', delimiter: ';', newline: '\r\n', escapeFormulas: false }],
  [csv, { escape: '\\', comment: '#', keepEmptyRows: true }],
  [csv, { header: ['other', ...Object.keys(COLUMNS).reverse()] }],
  [jsonl, {}],
  [jsonl, { newline: '\r\n' }],
])('batches give the bytes of their rows (%#)', (format, options) => {
  let taken = 0;
  const tables = fc.subarray(Object.keys(COLUMNS), { minLength: 1 }).chain((names) => {
    const cell = ([type, values]) => (type.isNullable ? fc.option(values, { freq: 2 }) : values);
    const rows = fc.record(Object.fromEntries(names.map((name) => [name, cell(COLUMNS[name])])));
    return fc.tuple(fc.constant(names), fc.array(rows, { minLength: 2, maxLength: 30 }), fc.boolean());
  });
  for (const [names, rows, hasSchema] of fc.sample(tables, { seed: 1, numRuns: 300 })) {
    const fields = Object.fromEntries(names.map((name) => [name, COLUMNS[name][0]]));
    const own = hasSchema ? schema(Object.fromEntries(Object.entries(fields).reverse())) : undefined;
    const [byRow, byBatch] = [0, 1].map(() => encoderOf(format('out', { ...options, schema: own })));
    const encode = byBatch.encoder.batches(fields);
    if (!encode) continue;
    taken++;
    const columns = names.map((name) =>
      columnOf(
        fields[name],
        rows.map((row) => row[name]),
      ),
    );
    for (let from = 0; from < rows.length;) from = encode({ columns }, from, rows.length, 100).end;
    for (const row of rows) byRow.encoder.add(row);
    expect(byBatch.result()).toEqual(byRow.result());
  }
  expect(taken).toBeGreaterThan(270);
});

const Text = { s: field.string().nullable() };
test.each([
  [csv, { quote: false }, Text],
  [csv, { schema: schema(Text) }, Text],
  [csv, { header: ['t'] }, Text],
  [csv, { nullValue: '0' }, { n: field.int32() }],
  [csv, { nullValue: 'true' }, { ok: field.boolean() }],
  [csv, { dateFormat: 'excel' }, { at: field.datetime() }],
  [jsonl, { schema: schema({ s: field.string() }) }, Text],
  [jsonl, { schema: schema({ n: field.byte() }) }, { n: field.int32() }],
])('batches are not taken if a row could be refused (%#)', (format, options, fields) => {
  expect(encoderOf(format('out', options)).encoder.batches(fields)).toBeUndefined();
});
