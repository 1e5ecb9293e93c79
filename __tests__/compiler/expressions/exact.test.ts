import fc from 'fast-check';
import { inspect } from 'node:util';
import { Decimal, field, Instant, PlainDate, PlainTime } from '../../../lib';
import { Code } from '../../../lib/base/generate';
import { build } from '../../../lib/compiler/expressions/build';
import { Evaluation } from '../../../lib/compiler/expressions/evaluation';
import { inline } from '../../../lib/compiler/expressions/inline';
import { isTruthy, verdictOf } from '../../../lib/compiler/expressions/logic';
import { Cells } from '../../../lib/compiler/loop/cells';
import { constantColumn } from '../../../lib/schema/column-values';

const FIELDS = {
  price: field.numeric({ precision: 18, scale: 2 }),
  rate: field.numeric({ precision: 9, scale: 4 }).nullable(),
  n: field.double(),
  day: field.date(),
  at: field.timestamp({ unit: 'ns' }),
  seen: field.timestamp().nullable(),
  clock: field.time(),
};
const among = (type: any, ...texts: string[]) => fc.constantFrom(...texts.map((text) => type.from(text)));
const TIMES = ['2024-03-05T00:00Z', '2024-03-05T00:00:00.000001Z', '1969-12-31T23:59:59.999999Z', '2025-01-31T12:00Z'];
const rows = fc.record({
  price: among(Decimal, '0.00', '1.50', '-1.50', '12.00', '0.05', '90071992547409.91'),
  rate: fc.option(among(Decimal, '0.0000', '1.5000', '-0.3333')),
  n: fc.constantFrom(0, -0, 3, -2, 1.5, NaN),
  day: among(PlainDate, '2024-03-05', '2024-03-31', '2024-12-31', '2025-01-01', '1969-12-31'),
  at: among(Instant, ...TIMES),
  seen: fc.option(among(Instant, ...TIMES)),
  clock: among(PlainTime, '00:00', '23:59:59.999999'),
});

// D stands for a Decimal, P for a PlainDate, I for an Instant, and X for what a callback gives.
const FORMS: Record<string, string> = {
  D: `r.price ; r.rate ; limit ; Decimal.from('1.5') ; Decimal.from(r.n) ; <D>.add(<D>) ; <D>.subtract(<D>) ; <D>.add(1) ;
    <D>.multiply(<D>) ; <D>.multiply(r.n) ; <D>.multiply('1.19') ; <D>.negate() ; <D>.abs() ; <D>.round() ; <D>.round(1, 'halfEven') ;
    <D>.divide(<D>, 3) ; (r.rate ?? <D>) ; (r.n > 0 ? <D> : <D>) ; <D>.add('x')`,
  P: `r.day ; since ; PlainDate.from('2024-03-31') ; PlainDate.from(options.day) ; <P>.add({ months: 1 }) ; <P>.subtract({ days: r.n }) ;
    <P>.with({ day: 1 }) ; (r.n > 0 ? <P> : <P>) ; <P>.toPlainDateTime(r.clock).toPlainDate()`,
  I: `r.at ; r.seen ; Instant.from('2024-03-05T00:00:00.000001Z') ; <I>.add({ nanoseconds: 1 }) ; <I>.round('hour') ; (r.seen ?? <I>)`,
  X: `<D> ; <P> ; <I> ; [<D>, <P>] ; <D>.equals(<D>) ; <D>.lessThan(<D>) ; <D>.greaterThanOrEqual(12) ; Decimal.compare(<D>, <D>) ;
    <D>.sign > 0 ; <D>.toNumber() > 1 ; <D>.units ; <D>?.scale ; \`\${<D>}\` ; String(<P>) >= '2024-04' ; <P>.toString() === options.day ;
    <P>.equals(options.day) ; <P>.equals('2024-03-05') ; PlainDate.compare(<P>, <P>) < 0 ; <P>.year === 2024 ; <P>.month === 3 ;
    <P>.day > 5 ; <P>.dayOfWeek ; Instant.compare(<I>, <I>) >= 0 ; <I>.equals(<I>) ; <I>.epochMilliseconds ; r.clock.microsecond ;
    <D> + <D> ; <D> < 5 ; '' + <P> ; Number(<D>) ; <P> === <P> ; typeof <I> ; !<D> ; <P>.hour ; <I>.year ; <D>.equals(<P>) ; r.rate == null`,
};
const SURROUNDINGS = `const limit = Decimal.from('12.000'), since = PlainDate.from('2024-12-31'), options = { day: '2024-03-05' };`;

function expressions(kind: string, depth: number): fc.Arbitrary<string> {
  const forms = FORMS[kind].split(';').map((form) => form.trim());
  return fc.constantFrom(...forms.filter((form) => depth > 0 || !/<[DPI]>/.test(form))).chain((form) => {
    const holes = Array.from(form.matchAll(/<([DPI])>/g), ([, inner]) =>
      fc.oneof(expressions(inner, 0), expressions(inner, depth - 1)),
    );
    return fc.tuple(...holes).map((parts) => {
      let at = 0;
      return form.replace(/<[DPI]>/g, () => parts[at++]);
    });
  });
}

const GAVE_UP = Symbol();
const columnsOf = (row: any) => Object.entries(FIELDS).map(([name, type]) => constantColumn(type, () => row[name], 1));

function compile(source: string) {
  const classes = { Decimal, PlainDate, Instant };
  const declarations = `const { ${Object.keys(classes)} } = classes; ${SURROUNDINGS}`;
  const callback = new Function('classes', `${declarations} return (r) => ${source};`)(classes);
  const code = new Code();
  const cells = new Cells(FIELDS, code);
  const at = new Evaluation(code, () => `return ${code.bind(GAVE_UP, 'gaveUp')};`);
  let value: any;
  if (at.tryInlining(() => code.add(`return ${build((value = inline(callback, [cells.row], at)), code)};`))) return;
  const inlined: any = code.generate(`(batch, row = 0, to = 1) => { ${cells.prelude.join('\n')} ${code.body} }`);
  return { callback, inlined, value, at };
}

const outcome = (run: () => unknown) => {
  try {
    const result = run();
    return result === GAVE_UP ? result : inspect(result, { depth: 9, customInspect: false });
  } catch (error: any) {
    return `throws ${error.name}`;
  }
};

test('an inlined callback over exact values gives what the real one gives, or gives up', () => {
  let answers = 0;
  const property = fc.property(expressions('X', 3), fc.array(rows, { minLength: 6, maxLength: 6 }), (source, some) => {
    const made = compile(source);
    for (const row of made ? some : []) {
      const actual = outcome(() => made!.inlined({ columns: columnsOf(row) }));
      if (actual === GAVE_UP) continue;
      answers++;
      expect(actual).toBe(outcome(() => made!.callback(row)));
      if (!made!.at.hasEffects) expect(actual).not.toMatch(/^throws/);
    }
  });
  fc.assert(property, { seed: 1, numRuns: Number(process.env.RUNS ?? 1000) });
  expect(answers).toBeGreaterThan(2500);
});

test('a verdict from the bounds of exact values holds for every row within them', () => {
  let verdicts = 0;
  const property = fc.property(expressions('X', 1), fc.array(rows, { minLength: 1, maxLength: 3 }), (source, some) => {
    const made = compile(source);
    const boundsOf = (name: string) => {
      const all = some.map((row: any) => row[name]);
      const values = all.flatMap((value) => value?.units ?? value?.epochMilliseconds ?? []);
      const hasNulls = all.includes(null);
      return values.length > 0 ? { min: Math.min(...values), max: Math.max(...values), hasNulls } : undefined;
    };
    if (!made || made.at.hasEffects || verdictOf(made.at.givesUp, boundsOf) !== false) return;
    const verdict = verdictOf(isTruthy(made.value), boundsOf);
    if (verdict === undefined) return;
    verdicts++;
    for (const row of some) expect(Boolean(made.callback(row))).toBe(verdict);
  });
  fc.assert(property, { seed: 2, numRuns: Number(process.env.RUNS ?? 1000) });
  expect(verdicts).toBeGreaterThan(200);
});
