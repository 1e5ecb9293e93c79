import fc from 'fast-check';
import { fileSettings } from '../../../lib/connectors/files/settings';
import { CSV_RULES, csvSettings } from '../../../lib/formats/csv/options';
import { csvWriting } from '../../../lib/formats/csv/writing';
import { field } from '../../../lib/schema/field';
import { schema } from '../../../lib/schema/schema';

function writer(options) {
  const encoder = csvWriting(csvSettings(fileSettings('csv', 'out.csv', options, CSV_RULES), options)).encoder(
    () => undefined,
  );
  return (row) => {
    try {
      encoder.add(row);
      return encoder.take().toString();
    } catch (error) {
      return error.message;
    }
  };
}

const textOf = (pieces) =>
  fc.array(fc.constantFrom(...pieces), { maxLength: 12, size: 'max' }).map((parts) => parts.join(''));

test.each([
  [',', '"'],
  ['\t', "'"],
  [';', false],
])('with the delimiter %j and the quote %j, text of any length is quoted only if it must be', (delimiter, quote) => {
  const write = writer({ delimiter, quote, escapeFormulas: false });
  const plain = ['a', 'some plain words', '#+-\v\f\0', 'é東', '😀'];
  const texts = fc.oneof(textOf([...plain, ...plain, ...',;\t"\'\r\n\ufeff']), textOf([...plain, '\ud800']));
  for (const text of [...fc.sample(texts, { seed: 1, numRuns: 3000 }), '東'.repeat(8192), `${'東'.repeat(9000)}\n`]) {
    const hasMark = [delimiter, quote || '\n', '\r', '\n'].some((mark) => text.includes(mark));
    const written = write({ id: 1, text });
    if (!text.isWellFormed()) expect(written).toMatch('half of a surrogate pair');
    else if (hasMark && !quote) expect(written).toMatch('needs quotes');
    else if (!hasMark && !(quote && /^(\ufeff|$)/.test(text))) expect(written).toBe(`1${delimiter}${text}\n`);
    else expect(written).toBe(`1${delimiter}${quote}${text.replaceAll(quote, quote + quote)}${quote}\n`);
  }
});

const name = 'a "name"\u2028';
const Row = schema({ [name]: field.string().nullable(), n: field.int32(), x: field.double(), b: field.byte() });

test.each([{}, { nullValue: '0' }, { schema: Row }, { schema: Row, nullValue: 'a', decimalComma: true }])(
  "the order of a row's keys changes neither its text nor its error (%#)",
  (options) => {
    const odd = fc.constantFrom(null, undefined, NaN, -0, 0.5, 2 ** 31, 'a', '', true, new Date(0));
    const mostly = (usual) => fc.oneof({ arbitrary: usual, weight: 6 }, { arbitrary: odd, weight: 1 });
    const cells = fc.tuple(...[textOf([...'a="1']), fc.integer(), fc.double(), fc.nat(130)].map(mostly));
    const write = writer(options);
    write({ [name]: 'b', n: 1, x: 1, b: 1 });
    for (const [text, n, x, b] of fc.sample(cells, { seed: 2, numRuns: 1000 })) {
      expect(write({ [name]: text, n, x, b })).toBe(write({ b, x, n, [name]: text }));
    }
  },
);
