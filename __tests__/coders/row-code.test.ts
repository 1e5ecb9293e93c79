import { ByteWriter } from '../../lib/coders/byte-writer';
import { generatedRowCode, plainRowCode } from '../../lib/coders/shape';
import { latin1At } from '../../lib/coders/short-strings';
import { ValueEncoder } from '../../lib/coders/value-encoder';
import { anyName, anyValue, coders } from './fixtures';
import fc from 'fast-check';

const name = fc.oneof(anyName, fc.constantFrom('"]; throw 1; //', '${a}`', '\u2028', '\\', 'constructor'));
const row = fc.array(fc.tuple(name, anyValue), { maxLength: 6 }).map(Object.fromEntries);

function behaviour(code, sample, other) {
  const out = new ByteWriter();
  code.write(sample, out, new ValueEncoder(out, coders));
  let count = 0;
  return {
    matches: [sample, other, { ...sample, extra: 1 }, Object.create(sample), new Date(0)].map(code.matches),
    bytes: out.chunk.bytes.toString('hex', 0, out.position),
    read: Object.entries(code.read({ part: () => count++ })),
    clone: Object.entries(code.clone(sample)),
  };
}

test('generated row code does what its plain twin does, whatever the names', () => {
  const property = fc.property(row, row, (sample, other) => {
    const names = Object.keys(sample);
    const generated = behaviour(generatedRowCode(names)!, sample, other);
    expect(generated).toEqual(behaviour(plainRowCode(names), sample, other));
    expect(generated.clone).toEqual(Object.entries(sample));
  });
  fc.assert(property, { seed: 2, numRuns: 200 });
});

test('generated string readers agree with Buffer', () => {
  const bytes = Buffer.from(Array.from({ length: 64 }, (_, i) => (i * 37) & 0xff));
  for (let end = 3; end < 40; end++) expect(latin1At(bytes as never, 3, end)).toBe(bytes.toString('latin1', 3, end));
});
