import { combiners, csv, field, schema } from '../../lib';
import { Project } from '../package/project';
import { outputsOf } from './run';

const project = new Project({
  'prices.csv': 'shop,price\n1,9.50\n1,10.25\n1,100.00\n',
  'names.csv': 'id,name\n1,one\n2,two\n',
});
const read = (p, file, fields) => p.read(csv(project.path(file), { schema: schema(fields) }));

let warn: jest.SpyInstance;
const warnings = () => warn.mock.calls.map(([message]) => message);
beforeEach(() => void (warn = jest.spyOn(process, 'emitWarning').mockImplementation(() => {})));
afterEach(() => warn.mockRestore());

describe.each([true, false])('with optimize: %s', (optimize) => {
  const outputOf = async (build) => (await outputsOf((p) => ({ out: build(p) }), { optimize })).out;

  describe.each<[string, (left: any, right: any, p: any) => any]>([
    ['join', (a, b) => a.join(b)],
    ['broadcast join', (a, b) => a.join(b, { broadcast: true })],
    ['semiJoin', (a, b) => a.semiJoin(b)],
    ['broadcast semiJoin', (a, b) => a.semiJoin(b, { broadcast: true })],
    ['leftJoin', (a, b) => a.leftJoin(b).filter(([, [, match]]) => match)],
    ['coGroup', (a, b, p) => p.coGroup({ a, b }).filter(([, { a, b }]) => a.size > 0 && b.size > 0)],
    ['intersect', (a, b) => a.keys().intersect(b.keys())],
    ['a side input', (a, b) => a.filter(([id], { sides }) => sides.b.has(id), { sides: { b: b.asMap() } })],
  ])('%s', (_, match) => {
    const matches = (other, key = (row) => row.id) =>
      outputOf((p) => {
        const side = (id) => read(p, 'names.csv', { id, name: field.string() }).keyBy(key);
        return match(side(field.int32()), side(other), p);
      });

    test('names both types of keys that can never match, once', async () => {
      expect(await matches(field.int64())).toEqual([]);
      expect(warnings()).toEqual([expect.stringMatching(/type number .* type bigint/)]);
    });

    test('looks inside keys', async () => {
      expect(await matches(field.string(), (row) => [row.name, row.id])).toEqual([]);
      expect(warnings()).toEqual([expect.stringMatching(/\[string, number\] .* \[string, string\]/)]);
    });

    test('says nothing of keys of one type', async () => {
      expect(await matches(field.double())).toHaveLength(2);
      expect(warnings()).toEqual([]);
    });
  });

  describe.each<[string, (rows: any, key: (row: any) => unknown) => any]>([
    ['max', (rows, key) => rows.max(key)],
    ['min for each key', (rows, key) => rows.keyBy((row) => row.shop).combineByKey(combiners.min(key))],
    ['top', (rows, key) => rows.top(2, key)],
    ['sortBy', (rows, key) => rows.sortBy(key)],
    ['all', (rows, key) => rows.combine(combiners.all({ most: combiners.max(key) }))],
  ])('%s', (_, order) => {
    const ordered = (key) =>
      outputOf((p) => order(read(p, 'prices.csv', { shop: field.int32(), price: field.decimal() }), key));

    test.each([(row) => row.price, (row) => [row.shop, row.price]])('warns of decimal text in %s', async (key) => {
      await ordered(key);
      expect(warnings()).toEqual([expect.stringMatching(/field\.numeric.*Decimal\.from/)]);
    });

    test('says nothing once the advice is followed', async () => {
      await ordered((row) => Number(row.price));
      expect(warnings()).toEqual([]);
    });
  });
});
