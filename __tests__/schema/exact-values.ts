import fc from 'fast-check';
import { Decimal, field, Instant, PlainDate, PlainDateTime, PlainTime } from '../../lib';

/** One field of each exact type, and values for them that every format and database can hold. */
export const EXACT_FIELDS = {
  cents: field.numeric({ precision: 9, scale: 2 }),
  long: field.numeric({ precision: 18, scale: 4 }),
  wide: field.numeric({ precision: 38, scale: 9 }),
  day: field.date(),
  clock: field.time(),
  instant: field.timestamp(),
  local: field.timestamp({ utc: false }),
  uuid: field.uuid(),
  count: field.uint64(),
  prices: field.map(field.date(), field.numeric({ precision: 20, scale: 2 }).nullable()),
};

const decimals = (precision: number, scale: number) => {
  const most = 10n ** BigInt(precision) - 1n;
  return fc.oneof(fc.bigInt(-most, most), fc.bigInt(-300n, 300n)).map((units) => new Decimal(units, scale));
};
const instants = fc
  .oneof(fc.bigInt(-62_135_596_800_000_000n, 253_402_300_799_999_999n), fc.bigInt(-2000n, 2000n))
  .map((micros) => Instant.fromEpochNanoseconds(micros * 1000n));
const locals = instants.map((instant) => PlainDateTime.from(`${instant}`.slice(0, -1)));
const days = locals.map((local) => PlainDate.from(local));

export const EXACT_VALUES: Record<keyof typeof EXACT_FIELDS, fc.Arbitrary<any>> = {
  cents: decimals(9, 2),
  long: decimals(18, 4),
  wide: decimals(38, 9),
  day: days,
  clock: locals.map((local) => PlainTime.from(local)),
  instant: instants,
  local: locals,
  uuid: fc.uuid(),
  count: fc.bigInt(0n, 2n ** 64n - 1n),
  prices: fc
    .uniqueArray(fc.tuple(days, fc.option(decimals(20, 2))), { maxLength: 3, selector: ([day]) => `${day}` })
    .map((entries) => new Map(entries)),
};

/** Every field, as one that may be null. */
export const NULLABLE_FIELDS = Object.fromEntries(
  Object.entries(EXACT_FIELDS).map(([name, type]) => [name, type.nullable()]),
);

export function exactRows(count: number): any[] {
  const values = Object.entries(EXACT_VALUES).map(([name, value]) => [name, fc.option(value)]);
  return fc.sample(fc.record(Object.fromEntries(values), { noNullPrototype: true }), { seed: 7, numRuns: count });
}
