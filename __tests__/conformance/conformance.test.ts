// The same suite runs on Spark, Prism and Flink in ../runners.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { createPool, pipeline } from 'millrace';
import { testConformance, TITLES } from './suite';
import { readTable } from './table';

describe('direct', () => testConformance('direct', () => ({ runner: 'direct' })));

describe('local', () => {
  const pool = createPool({ workers: 2 });
  afterAll(() => pool.close());
  testConformance('local', () => ({ pool }));
});

test("the manual's table has the suite's rows and no others", () => {
  expect([...readTable().keys()]).toEqual(TITLES);
});

test('the suite uses every step that a pipeline has', () => {
  const methodsOf = (object: object): string[] =>
    object === Object.prototype
      ? []
      : [...Object.getOwnPropertyNames(object), ...methodsOf(Object.getPrototypeOf(object))];
  let methods: string[] = [];
  pipeline(
    (p) => void (methods = [p, p.impulse()].flatMap((object) => methodsOf(Object.getPrototypeOf(object)))),
  ).explain();
  const folder = join(__dirname, 'features');
  const code = readdirSync(folder)
    .map((name) => readFileSync(join(folder, name), 'utf8'))
    .join('');
  expect(methods.length).toBeGreaterThan(50);
  expect(
    methods.filter((name) => !new RegExp(`\\.${name}[(<]`).test(code) && !['constructor', 'derive'].includes(name)),
  ).toEqual([]);
});
