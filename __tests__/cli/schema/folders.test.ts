import { join } from 'node:path';
import { field } from '../../../lib';
import { parquet } from '../../../lib/parquet';
import { folderWith, write } from '../../connectors/tables/fixtures';
import { printed } from './printed';

const fieldsIn = async (path: string) =>
  (await printed(path)).code.match(/^ {2}\w+: .*(?=,$)/gm)!.map((line) => line.trim());
const FOLDERS = ['day: field.date()', 'n: field.int32().nullable()'];
const [OLD, NEW] = ['day=2024-03-01/n=1', 'day=2024-03-02/n=__HIVE_DEFAULT_PARTITION__'];

test.each([
  ['csv', 'id,x\n1,2\n', 'x;note;id\n2.5;a;4000000000000000001\n'],
  ['jsonl', '{"id":1,"x":2}\n', '{"x":2.5,"note":"a","id":4000000000000000001}\n'],
])('files of %s in a folder or a glob get one schema', async (ending, old, later) => {
  const table = folderWith({ [`${OLD}/a.${ending}`]: old, [`${NEW}/a.${ending}`]: later, _SUCCESS: '' });
  const expected = ['id: field.int64()', 'x: field.double()', 'note: field.string().nullable()', ...FOLDERS];
  expect(await fieldsIn(table)).toEqual(expected);
  expect(await fieldsIn(`${table}/**/*.${ending}`)).toEqual(expected);
});

test('Parquet columns are widened, and a column of nulls takes the type of the others', async () => {
  const table = folderWith();
  const old = {
    id: field.int32(),
    price: field.numeric({ precision: 9, scale: 2 }).nullable(),
    tags: field.int32().nullable(),
  };
  const later = { id: field.int64(), tags: field.array(field.string()), at: field.timestamp().nullable() };
  await write(parquet, join(table, OLD, 'a'), old, [{ id: 1, price: null, tags: null }]);
  await write(parquet, join(table, NEW, 'a'), later, [{ id: 2n, tags: ['x'], at: null }]);
  expect(await fieldsIn(table)).toEqual([
    'id: field.int64()',
    'price: field.numeric({ precision: 9, scale: 2 }).nullable()',
    'tags: field.array(field.string()).nullable()',
    "at: field.timestamp({ unit: 'us', utc: true }).nullable()",
    ...FOLDERS,
  ]);
  await write(parquet, join(table, NEW, 'b'), { id: field.string() }, [{ id: 'x' }]);
  await expect(printed(table)).rejects.toThrow(
    /b: its column "id" is string, but in .*a it is int32, and no type holds both/,
  );
});

test('JSON lines whose files disagree on a key are refused, with both files', async () => {
  const table = folderWith({ 'a.jsonl': '{"id":1,"x":true}\n', 'b.jsonl': '{"id":2,"x":[1]}\n' });
  await expect(printed(table)).rejects.toThrow(/b.jsonl: its column "x" is array, but in .*a.jsonl it is boolean/);
});
