import fc from 'fast-check';
import { dateParser, datePrinter } from '../../lib/schema/date-format';
import { field } from '../../lib/schema/field';
import { textParser } from '../../lib/schema/from-text';
import { schema } from '../../lib/schema/schema';

const parse = (kind, text, notation = {}) =>
  textParser(field[kind](), { nonFinite: false, ...notation }, 'Column a')(text);

test.each([
  ['byte', '-128', -128],
  ['int32', ' +12.0 ', 12],
  ['int32', '1,234,567', 1234567, { thousandsSeparator: ',' }],
  ['int64', '-9223372036854775808', -(2n ** 63n)],
  ['double', '-.5e1', -5],
  ['double', '1.234,5', 1234.5, { decimalComma: true, thousandsSeparator: '.' }],
  ['float', '7.2', 7.2],
  ['decimal', '0.100000000000000000010', '0.100000000000000000010'],
  ['decimal', '+1.50E-3', '0.00150'],
  ['decimal', '1.5e3', '1500'],
  ['boolean', 'TRUE', true],
  ['boolean', '0', false],
  ['bytes', 'AQI=', Uint8Array.of(1, 2)],
])('%s reads %j', (kind, text, value, notation = {}) => {
  expect(parse(kind, text, notation)).toEqual(value);
});

test.each([
  ['2024-03-05', '2024-03-05T00:00Z'],
  ['2024-03-05 14:00', '2024-03-05T14:00Z'],
  ['2024/3/5 2:00:01.23456 PM', '2024-03-05T14:00:01.234Z'],
  ['2024-03-05T14:00:00-05:30', '2024-03-05T19:30Z'],
  ['5 Mar 2024', '2024-03-05T00:00Z'],
  ['March 5, 2024', '2024-03-05T00:00Z'],
  ['Tue, 05 Mar 2024 14:00:00 GMT', '2024-03-05T14:00Z'],
  ['03/05/2024', '2024-05-03T00:00Z', 'DD/MM/YYYY'],
  ['3/5/24 12:30 am', '2024-03-05T00:30Z', 'M/D/YY h:mm A'],
  ['20240305', '2024-03-05T00:00Z', 'YYYYMMDD'],
  ['45356', '2024-03-05T00:00Z', 'excel'],
  ['45356.5833333333', '2024-03-05T14:00Z', 'excel'],
  ['43894', '2024-03-05T00:00Z', 'excel-1904'],
  ['1709647200.25', '2024-03-05T14:00:00.250Z', 'unix'],
  ['-1', '1969-12-31T23:59:59.999Z', 'unix-ms'],
])('datetime reads %j', (text, instant, dateFormat = undefined) => {
  expect(parse('datetime', text, { dateFormat })).toEqual(new Date(instant));
});

test.each([
  ['double', 'nan', { nonFinite: true }, NaN],
  ['float', '-inf', { nonFinite: true }, -Infinity],
  ['double', 'Infinity', { nonFinite: true }, Infinity],
  ['double', '$1250.50', { currency: '$' }, 1250.5],
  ['int32', '-$5', { currency: '$' }, -5],
  ['decimal', ' $(1,250.50) ', { currency: '$', thousandsSeparator: ',' }, '-1250.50'],
  ['double', '-1.250,50\u00a0€', { currency: '€', thousandsSeparator: '.', decimalComma: true }, -1250.5],
  ['double', '(5)', { currency: '' }, -5],
  ['double', '1.1%', { percent: true }, 0.011],
  ['decimal', '12,5 %', { percent: true, decimalComma: true }, '0.125'],
])('%s reads %j with %j', (kind, text, notation, value) => {
  expect(parse(kind, text, notation)).toBe(value);
});

test.each([
  ['int32', '12abc', undefined],
  ['int32', '0x10', undefined],
  ['int32', '1.23457E+8', undefined],
  ['int32', '1.000', /thousandsSeparator/],
  ['int32', '1,5', /thousandsSeparator/, { thousandsSeparator: ',' }],
  ['int32', 'NULL', /nullValue: "NULL"/],
  ['byte', '128', /out of range/],
  ['int64', '9223372036854775808', /out of range/],
  ['float', '1e39', /out of range/],
  ['double', '', /nullable/],
  ['double', 'Infinity', /nonFinite: true/],
  ['double', 'nan', /nonFinite: true.*nullValue: "nan"/],
  ['int32', 'inf', undefined, { nonFinite: true }],
  ['double', '$1250.50', /currency: "\$"/],
  ['double', '12 €', /currency: "€"/],
  ['double', '€5', /several currencies/, { currency: '$' }],
  ['double', '1$5', undefined, { currency: '$' }],
  ['double', '(-5)', undefined, { currency: '$' }],
  ['double', '$1,250.50', /thousandsSeparator/, { currency: '$' }],
  ['double', '(5.00)', /currency/],
  ['double', '#DIV/0!', /error of a formula/],
  ['double', '12.5%', /percent: true/],
  ['datetime', '45356', /dateFormat: 'excel'/],
  ['datetime', '60', /format excel/, { dateFormat: 'excel' }],
  ['datetime', '1709647200', /dateFormat: 'unix'/],
  ['datetime', '1709647200000', /dateFormat: 'unix-ms'/],
  ['datetime', '1709647200000', /format unix/, { dateFormat: 'unix' }],
  ['double', '1,5', /decimalComma/],
  ['double', '1.5', /decimalComma/, { decimalComma: true }],
  ['boolean', '2', /true, false/],
  ['bytes', 'A Q!', /base64/],
  ['datetime', '03/05/2024', /dateFormat/],
  ['datetime', '2023-02-29', /real date/],
  ['datetime', '2024-03-05 14:00 EST', /dateFormat/],
  ['datetime', '2024111', /YYYYMMDD/, { dateFormat: 'YYYYMMDD' }],
])('%s refuses %j', (kind, text, hint, notation = {}) => {
  const fault = { message: `Column a is ${kind}, but holds "${text}".`, hint: hint && expect.stringMatching(hint) };
  expect(() => parse(kind, text, notation)).toThrow(expect.objectContaining(fault));
});

test.each([undefined, 'D MMMM YYYY [at] hh:mm:ss.SSS A Z'])('dates come back from the format %j', (format) => {
  const [print, read] = [datePrinter(format), dateParser(format)];
  const dates = fc.date({
    min: new Date('0000-01-01T00:00Z'),
    max: new Date('9999-12-31T00:00Z'),
    noInvalidDate: true,
  });
  fc.assert(
    fc.property(dates, (date) => read(print(date)) === date.getTime()),
    { seed: 1, numRuns: 2000 },
  );
});

test.each([
  [() => schema({}), /at least one field/],
  [() => schema({ a: field.string }), /"a" in a schema must be a field/],
  [() => schema({ a: field.string(), b: field.string().from('a') }), /use the column "a"/],
  [() => field.array(field.array(field.byte()), { separator: ',' }), /cannot have a separator/],
  [() => field.datetime({ format: 'YYYY-MM-DD hh:mm' }), /both h and A/],
  [() => field.datetime({ format: 'YYYY-MM-DD HH:MM' }), /no part twice/],
])('schema %# is refused as it is made', (make, message) => {
  expect(make).toThrow(expect.objectContaining({ name: 'PipelineError', message: expect.stringMatching(message) }));
});
