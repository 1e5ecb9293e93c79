import fc from 'fast-check';
import { Instant, PlainDate, PlainDateTime, PlainTime } from '../../lib';
import { nativeImport } from '../../lib/base/native-import';

let Temporal: any;
beforeAll(async () => ({ Temporal } = (await nativeImport('temporal-polyfill')) as any));

const OURS = { Instant, PlainDate, PlainDateTime, PlainTime };
const check = (property: fc.IProperty<any>) =>
  fc.assert(property, { seed: 1, numRuns: Number(process.env.RUNS ?? 200) });
const nanoseconds = fc.oneof(
  fc.bigInt(-(10n ** 20n), 3n * 10n ** 20n),
  fc.bigInt(0n, 2n * 10n ** 18n),
  fc.bigInt(-1000n, 90_000n).map((count) => count * 21_600n * 10n ** 9n),
);
const texts = (kind: string) =>
  nanoseconds.map((count) => {
    const instant = new Temporal.Instant(count);
    return `${kind === 'Instant' ? instant : instant.toZonedDateTimeISO('UTC')[`to${kind}`]()}`;
  });
const UNITS = ['hours', 'minutes', 'seconds', 'milliseconds', 'microseconds', 'nanoseconds'];
const amounts = fc.dictionary(fc.constantFrom('years', 'months', 'weeks', 'days', ...UNITS), fc.nat(2000), {
  minKeys: 1,
});
const FIELDS = 'year month day dayOfWeek dayOfYear daysInMonth hour minute second millisecond microsecond nanosecond';

/** Runs a function on our class and on Temporal's, which must give the same text or throw the same class of error. */
function agree(kind: string, use: (type: any) => unknown) {
  const [ours, theirs] = [OURS, Temporal].map((types) => {
    try {
      return String(use(types[kind]));
    } catch (error: any) {
      return error.name;
    }
  });
  expect(ours).toBe(theirs);
}

describe.each(Object.keys(OURS))('%s agrees with Temporal', (kind) => {
  test('on its fields, order and differences', () => {
    check(
      fc.property(texts(kind), texts(kind), (a, b) => {
        agree(kind, (type) => [
          type.from(a),
          type.compare(a, b),
          type.from(a).equals(b),
          type.from(a).epochNanoseconds,
        ]);
        agree(kind, (type) => FIELDS.split(' ').map((name) => type.from(a)[name]));
        agree(kind, (type) => ['days', ...UNITS].map((name) => type.from(a).until(b)[name]));
        agree(kind, (type) => type.from(a).since(b).total('hours').toPrecision(9));
      }),
    );
  });

  test('on adding and rounding', () => {
    const modes = fc.constantFrom('floor', 'ceil', 'trunc', 'halfExpand');
    check(
      fc.property(
        texts(kind),
        amounts,
        fc.constantFrom(...UNITS),
        modes,
        (text, amount, smallestUnit, roundingMode) => {
          agree(kind, (type) => [type.from(text).add(amount), type.from(text).subtract(amount)]);
          agree(kind, (type) => type.from(text).round({ smallestUnit, roundingMode, roundingIncrement: 2 }));
        },
      ),
    );
  });

  test.each([
    ...[
      '2024-03-05',
      '2024-02-30',
      '2024-03-05 14:30',
      '2024-03-05T14:30:00,5',
      '2024-03-05T14:30Z',
      '2024-03-05T24:00',
    ],
    ...[
      '2024-03-05t14:30:00.123456789-05:30',
      '14:30',
      '14:30:00+01',
      '14:30Z',
      '-000001-12-31',
      '5/3/2024',
      '',
      '2024-03-05T',
    ],
    ...[
      { year: 2023, month: 2, day: 31 },
      { year: 2024, month: 0, day: 1 },
      { year: 2024, month: 1, day: 1, hour: 25 },
    ],
  ])('on %j', (given) => {
    if (kind !== 'Instant' || typeof given === 'string') agree(kind, (type) => type.from(given));
  });
});

test('zones convert as in Temporal, also where clocks change', () => {
  const zones = fc.constantFrom('America/New_York', 'Australia/Lord_Howe', 'Asia/Kolkata', 'America/Sao_Paulo', 'UTC');
  const days = fc.constantFrom('2024-03-10', '2024-11-03', '2024-04-07', '2024-10-06', '2017-10-15', '1999-07-01');
  check(
    fc.property(zones, days, fc.nat(20), (zone, day, steps) => {
      const amount = { minutes: 30 * steps, nanoseconds: 1 };
      agree('PlainDate', (type) => type.from(day).toZonedDateTime(zone).toInstant());
      agree('PlainDateTime', (type) => type.from(day).add(amount).toZonedDateTime(zone).toInstant());
      agree('Instant', (type) => type.from(`${day}T00:00Z`).add(amount).toZonedDateTimeISO(zone).toPlainDateTime());
    }),
  );
});

test("Temporal's own values and Dates convert", () => {
  const text = '2024-03-05T14:30:00.000000001';
  expect(`${Instant.from(Temporal.Instant.from(`${text}Z`))}`).toBe(`${text}Z`);
  expect(`${PlainDateTime.from(Temporal.PlainDateTime.from(text))}`).toBe(text);
  expect(`${Instant.from(new Date(1500))}`).toBe('1970-01-01T00:00:01.5Z');
});

test.each<[string, () => unknown, RegExp]>([
  ['a < b', () => PlainDate.from('2024-03-05') < PlainDate.from('2024-03-06'), /PlainDate\.compare/],
  ['new', () => new (PlainDate as any)(2024, 3, 5), /PlainDate\.from\(\), not with new/],
  ['a Date as a day', () => PlainDate.from(new Date() as any), /different days in different zones/],
  ['a misspelt amount', () => PlainDate.from('2024-03-05').add({ day: 1 } as any), /such as \{ hours: 1 \}/],
  ['an unknown zone', () => Instant.from(new Date(0)).toZonedDateTimeISO('Mars/Base'), /Mars\/Base/],
])('%s throws', (_, run, message) => expect(run).toThrow(message));
