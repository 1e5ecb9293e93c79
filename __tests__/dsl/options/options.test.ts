import { flagOf } from '../../../lib/dsl/options/details';
import { option } from '../../../lib/dsl/options/option';
import { feedNames, resolveOptions, secretsOf } from '../../../lib/dsl/options/resolve';
import { PipelineError, UsageError } from '../../../lib/base/errors';

const valuesOf = (specs, given?: unknown) => resolveOptions(specs, given, 'run').values;

function refusal(specs, given?: unknown): string {
  try {
    valuesOf(specs, given);
  } catch (error) {
    expect(error).toBeInstanceOf(UsageError);
    return (error as Error).message;
  }
  throw new Error('The options were accepted.');
}

afterEach(() => delete process.env.MILL_TEST);

test('a given value comes before the environment, and that before the default', () => {
  const specs = { size: option.number().env('MILL_TEST').default(1) };
  expect(valuesOf(specs, { size: undefined })).toEqual({ size: 1 });
  process.env.MILL_TEST = '2';
  expect(valuesOf(specs)).toEqual({ size: 2 });
  expect(valuesOf(specs, { size: 0 })).toEqual({ size: 0 });
  process.env.MILL_TEST = '';
  expect(valuesOf(specs)).toEqual({ size: 1 });
});

test('a default function is called once, and only if it is needed', () => {
  const make = jest.fn(() => 'made');
  const specs = { id: option.string().default(make) };
  expect([valuesOf(specs, { id: 'given' }), valuesOf(specs)]).toEqual([{ id: 'given' }, { id: 'made' }]);
  expect(make).toHaveBeenCalledTimes(1);
});

test('a method leaves the option that it was called on as it was', () => {
  const required = option.string();
  expect(valuesOf({ name: required.optional() })).toEqual({ name: undefined });
  expect(refusal({ name: required })).toBe('Missing option name (--name)');
});

test('values are copies', () => {
  const given = { tags: ['a'], shape: { when: new Date(0), sizes: new Map([[1, 2n]]) } };
  const values = valuesOf({ tags: option.list(), shape: option.json() }, given);
  given.tags.push('b');
  expect(values).toEqual({ tags: ['a'], shape: structuredClone(given.shape) });
});

test('all missing options are named, with the ways to give them', () => {
  const specs = { inputBasics: option.string().describe('the titles'), key: option.secret().env('MILL_TEST') };
  expect(refusal(specs)).toBe(
    'Missing options:\n  inputBasics (--input-basics): the titles\n  key (--key or the environment variable MILL_TEST)',
  );
});

test('an unknown option gets the nearest name, or else all names', () => {
  const specs = { inputBasics: option.string(), output: option.string() };
  expect(refusal(specs, { inputBasic: '' })).toBe('Unknown option inputBasic. Did you mean inputBasics?');
  expect(refusal(specs, { workers: 2 })).toMatch(/options are inputBasics, output\. Settings such as workers go/);
  expect(refusal(specs, { toString: 2 })).toMatch(/^Unknown option toString/);
});

test.each([
  [option.string(), 1, 'a string, but is 1'],
  [option.number(), '1', "a number, but is '1'"],
  [option.number(), NaN, 'a number, but is NaN'],
  [option.number().optional(), null, 'a number, but is null'],
  [option.boolean(), 'yes', "true or false, but is 'yes'"],
  [option.choice(['a', 'b']), 'c', "one of a, b, but is 'c'"],
  [option.list(option.number()), [1, 'x'], "a list in which each item is a number, but is [ 1, 'x' ]"],
  [option.json(), { f: Math.abs }, 'plain data, but is { f: [Function: abs] }'],
  [option.json(), [new (class Point {})()], 'plain data, but is [ Point {} ]'],
  [option.feed(), 'abc', "an iterable or an async iterable of elements, but is 'abc'"],
  [option.secret(), 123456, 'a string'],
  [option.list(option.secret()), 'hunter2', 'a list in which each item is a string'],
])('a value of the wrong type is refused (%#)', (spec, value, expected) => {
  expect(refusal({ x: spec }, { x: value })).toBe(`Option x must be ${expected}.`);
});

test.each([
  [option.number(), '-1.5e3', -1500],
  [option.boolean(), 'FALSE', false],
  [option.list(), 'a,b\\,c', ['a', 'b,c']],
  [option.list(option.number()), '1, 2', [1, 2]],
  [option.json(), '{"a":[null]}', { a: [null] }],
])('text from the environment is parsed (%#)', (spec, text, value) => {
  process.env.MILL_TEST = text;
  expect(valuesOf({ x: spec.env('MILL_TEST') })).toEqual({ x: value });
});

test.each(['12px', ' ', '0x10'])('"%s" in the environment is no number, and the variable is named', (text) => {
  process.env.MILL_TEST = text;
  expect(refusal({ x: option.number().env('MILL_TEST') })).toMatch(/^Environment variable MILL_TEST, for option x,/);
});

test('feeds are kept apart from values', () => {
  const specs = { rows: option.feed<number>(), n: option.number().default(1) };
  const rows = [1, 2];
  expect(resolveOptions(specs, { rows }, 'run')).toEqual({ values: { n: 1 }, feeds: { rows } });
  expect(feedNames(specs)).toEqual(['rows']);
});

test('explaining fills in what is missing, but still checks what is given', () => {
  const specs = { inputBasics: option.string(), mode: option.choice('a', 'b'), note: option.string().optional() };
  expect(resolveOptions(specs, {}, 'explain').values).toEqual({ inputBasics: '<inputBasics>', mode: 'a' });
  expect(() => resolveOptions(specs, { mode: 'c' }, 'explain')).toThrow(UsageError);
});

test('secrets are found, in lists too', () => {
  const specs = { a: option.secret(), b: option.list(option.secret()), c: option.secret(), d: option.string() };
  expect(secretsOf(specs, { a: 'x', b: ['y', 'z'], c: '', d: 'open' })).toEqual(['x', 'y', 'z']);
});

test('options from another copy of Millrace work', () => {
  jest.isolateModules(() => {
    const other = require('../../../lib/dsl/options/option').option;
    expect(other).not.toBe(option);
    expect(valuesOf({ n: other.number().default(3) })).toEqual({ n: 3 });
  });
});

test('a wrong declaration is a PipelineError', () => {
  expect(() => valuesOf({ since: 1970 })).toThrow(/since must be declared through option/);
  expect(() => option.choice([])).toThrow(PipelineError);
  expect(() => option.list(option.json() as any)).toThrow(PipelineError);
});

test('names become kebab-case flags', () => {
  expect(['inputBasics', 'baseURL', 'userIDs', 's3Bucket', 'maxHTTPRetries'].map(flagOf)).toEqual([
    '--input-basics',
    '--base-url',
    '--user-ids',
    '--s3-bucket',
    '--max-http-retries',
  ]);
});
