import fc from 'fast-check';
import { inspect } from 'node:util';
import { Decimal, type RoundingMode } from '../../lib';

const d = Decimal.from;
const SAFE = 2n ** 53n;
const MODES: RoundingMode[] = [
  'ceil',
  'floor',
  'expand',
  'trunc',
  'halfCeil',
  'halfFloor',
  'halfExpand',
  'halfTrunc',
  'halfEven',
];
// Units on both sides of 2^53, where a number gives way to a bigint.
const units = fc.oneof(
  fc.bigInt(-2000n, 2000n),
  fc.bigInt(-(10n ** 9n), 10n ** 9n),
  fc.bigInt(SAFE - 3n, SAFE + 3n),
  fc.bigInt(-SAFE - 3n, -SAFE + 3n),
  fc.bigInt(-(10n ** 40n), 10n ** 40n),
);
const decimals = fc.tuple(units, fc.oneof(fc.nat(3), fc.nat(20))).map(([count, scale]) => new Decimal(count, scale));
const check = (property: fc.IProperty<any>) => fc.assert(property, { seed: 1, numRuns: 1000 });
/** The value times 10^60. */
const big = (value: Decimal) => BigInt(value.units) * 10n ** BigInt(60 - value.scale);
const abs = (value: bigint) => (value < 0n ? -value : value);

test('it prints with its scale', () => {
  const given = ['12.50', '-0.05', '-0.00', '+7', '.5', '1.25e1', '1e3', 0.1, 1e21, -3n, 1e-7];
  expect(given.map((value) => `${d(value)}`).join(' ')).toBe(
    '12.50 -0.05 0.00 7 0.5 12.5 1000 0.1 1000000000000000000000 -3 0.0000001',
  );
  expect([JSON.stringify({ a: d('1.50') }), inspect(d('1.50'))]).toEqual(['{"a":"1.50"}', 'Decimal(1.50)']);
  check(fc.property(decimals, (value) => void expect(d(value.toString())).toEqual(value)));
});

test('sums, differences, products, remainders and comparisons are those of integers', () => {
  check(
    fc.property(decimals, decimals, (a, b) => {
      expect(big(a.add(b))).toBe(big(a) + big(b));
      expect(big(a.subtract(b))).toBe(big(a) - big(b));
      expect(big(a.multiply(b)) * 10n ** 60n).toBe(big(a) * big(b));
      expect([a.add(b).scale, a.multiply(b).scale]).toEqual([Math.max(a.scale, b.scale), a.scale + b.scale]);
      if (b.sign !== 0) expect(big(a.remainder(b))).toBe(big(a) % big(b));
      expect(Decimal.compare(a, b)).toBe(Math.sign(Number(big(a) - big(b))));
      expect(a.toNumber()).toBe(Number(a.toString()));
      expect(a.equals(a.round(a.scale + 7))).toBe(true);
    }),
  );
});

test('every mode rounds as Intl.NumberFormat does', () => {
  const formats = MODES.map((roundingMode) =>
    [0, 1, 2].map((places) => {
      const digits = { minimumFractionDigits: places, maximumFractionDigits: places };
      return new Intl.NumberFormat('en', {
        roundingMode,
        useGrouping: false,
        signDisplay: 'negative',
        ...digits,
      } as any);
    }),
  );
  check(
    fc.property(decimals, fc.nat(8), fc.nat(2), (value, mode, places) => {
      expect(value.round(places, MODES[mode]).toString()).toBe(formats[mode][places].format(`${value}` as any));
    }),
  );
});

test('a quotient is rounded once', () => {
  check(
    fc.property(decimals, decimals, fc.nat(6), fc.constantFrom(...MODES), (a, b, places, mode) => {
      fc.pre(b.sign !== 0);
      // A last digit of 1 stands for all that the division left over.
      const [top, bottom] = [abs(big(a)) * 10n ** 10n, abs(big(b))];
      const long = new Decimal(BigInt(a.sign * b.sign) * ((top / bottom) * 10n + (top % bottom ? 1n : 0n)), 11);
      expect(a.divide(b, places, mode)).toEqual(long.round(places, mode));
    }),
  );
});

test.each<[string, () => unknown, RegExp]>([
  ['a + b', () => (d(1) as any) + d(2), /Operators such as \+ and < do not work .* Decimal\. Use a\.add\(b\)/],
  ['a < b', () => d(1) < d(2), /Decimal\.compare/],
  ['Number(a)', () => Number(d(1)), /toNumber/],
  ['text that is no number', () => d('1,50'), /"1,50" is not a decimal number/],
  ['NaN', () => d(NaN), /NaN is not a decimal number/],
  ['null', () => d(1).add(null as any), /but got null/],
  ['a huge exponent', () => d('1e999999999'), /not a decimal number/],
  ['division by zero', () => d(1).divide('0.0', 2), /divided by zero/],
  ['division without a scale', () => (d(1) as any).divide(3), /count of places/],
  ['an unknown mode', () => d(1).round(0, 'up' as any), /up is not a rounding mode/],
  ['text in the constructor', () => new (Decimal as any)('1.5'), /use Decimal\.from/],
])('%s throws', (_, run, message) => expect(run).toThrow(message));
