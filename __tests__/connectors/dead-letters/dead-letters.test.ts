import fc from 'fast-check';
import { coder, csv, deadLetterFile, Decimal, field, schema } from '../../../lib';
import { parseLetter, printLetter } from '../../../lib/connectors/dead-letters/dead-letter-file';
import { Project } from '../../package/project';
import { outputsOf, run } from '../../transforms/run';

class Money {
  constructor(readonly cents: bigint) {}
}

const money = coder(Money, { encode: (m) => m.cents, decode: (cents) => new Money(cents) });
const letterOf = (element: unknown) => ({ element, step: 'map', error: { name: 'Error', message: 'no' } });
const roundTrip = (element: unknown) => parseLetter(printLetter(letterOf(element), [money]), [money]).element;

test('any element comes back as it was', () => {
  const element = fc.anything({
    key: fc.constantFrom('a', 'b', '$date', '$object', '$', '__proto__'),
    withBigInt: true,
    withBoxedValues: true,
    withDate: true,
    withMap: true,
    withNullPrototype: true,
    withSet: true,
    withSparseArray: true,
    withTypedArray: true,
  });
  fc.assert(
    fc.property(element, (value) => void expect(roundTrip(value)).toStrictEqual(value)),
    { seed: 3, numRuns: 500 },
  );
});

test('so do bytes, errors, lone surrogates, cycles and instances with a coder', () => {
  const cycle: any = { price: new Money(5n) };
  cycle.all = new Map([[1, [cycle]]]);
  const values = [Buffer.from('ab'), /a/gi, new RangeError('far'), '\ud800\n', -0, cycle];
  const back = roundTrip(values) as any[];
  expect(back).toStrictEqual(values);
  expect(back[5].all.get(1)[0]).toBe(back[5]);
});

test('the file stays readable JSON, in its first format', () => {
  const line = printLetter(letterOf({ id: 7n, at: new Date(0), name: 'a' }), []);
  expect(line).toBe(
    '{"version":1,"step":"map","element":{"id":{"$bigint":"7"},"at":{"$date":"1970-01-01T00:00:00.000Z"},"name":"a"},' +
      '"error":{"name":"Error","message":"no"}}',
  );
});

test('what cannot be saved or read is an error, not a changed value', () => {
  const lineWith = (element: unknown, version = 1) => JSON.stringify({ version, ...letterOf(element) });
  expect(() => printLetter(letterOf(new Money(1n)), [])).toThrow('an instance of Money, which has no coder here');
  expect(() => printLetter(letterOf({ call() {} }), [])).toThrow('holds a function');
  expect(() => printLetter({ id: 1 }, [])).toThrow('writes dead letters');
  expect(() => parseLetter(printLetter(letterOf(new Money(1n)), [money]), [])).toThrow('an instance of Money');
  expect(() => parseLetter(lineWith(1, 3), [])).toThrow('format version 3');
  expect(() => parseLetter('{"id":1}', [])).toThrow('not a dead letter');
  expect(() => parseLetter(lineWith({ $new: 1 }), [])).toThrow('a $new that cannot be read');
  expect(() => parseLetter(lineWith({ $other: ['error', 'Map', []] }), [])).toThrow('cannot be read');
});

test("a reader's and a step's dead letters are saved with their lines, and can be replayed", async () => {
  const project = new Project({ 'in.csv': 'id\n1\nx\n9007199254740993\n' });
  const [input, saved] = [project.path('in.csv'), project.path('failed.jsonl')];
  const small = ({ id }: { id: bigint }) => (id < 10n ? id : Promise.reject(new Error('too large')));
  await run((p) => {
    const deadLetters = p.deadLetters();
    p.read(csv(input, { schema: schema({ id: field.int64() }) }), { deadLetters }).mapConcurrent(small, {
      deadLetters,
    });
    deadLetters.write(deadLetterFile(saved));
  });
  const { letters } = await outputsOf((p) => ({
    letters: p.read(deadLetterFile(saved)).sortBy((l) => l.position!.line),
  }));
  expect(letters).toMatchObject([
    { element: 'x', step: 'read in.csv', position: { file: input, line: 3 } },
    { element: { id: 9007199254740993n }, error: { message: 'too large' }, position: { line: 4 } },
  ]);
});

test.each([
  ['a retraction', { ...letterOf(1), isRetraction: true }],
  ['an exact value', letterOf({ price: Decimal.from('1.50') })],
])('%s is kept, in a line of version 2', (_, letter) => {
  const line = printLetter(letter, []);
  expect(JSON.parse(line).version).toBe(2);
  expect(parseLetter(line, [])).toEqual(letter);
});
