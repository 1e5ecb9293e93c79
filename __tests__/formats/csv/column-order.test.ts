import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { csv, field, jsonl, schema } from '../../../lib';
import { parquet } from '../../../lib/parquet';
import { file, folder } from '../../connectors/driver';
import { run } from '../../transforms/run';
import { craft } from '../parquet/fixtures';

const YEARS = 'region,2024,2023\nnorth,5,4\n';
const Years = schema({ region: field.string(), 2024: field.int32(), 2023: field.int32() });

async function copied(source, steps = (rows) => rows, options = {}) {
  const path = join(folder(), 'out.csv');
  await run((p) => void steps(p.read(source)).write(csv(path, options)));
  return readFileSync(path, 'utf8');
}

describe('columns that are named by integers', () => {
  test('keep the order of a CSV file, with a schema or without', async () => {
    expect(await copied(csv(file(YEARS)))).toBe(YEARS);
    expect(await copied(csv(file(YEARS), { schema: Years }), undefined, { schema: Years })).toBe(YEARS);
    expect(await copied(csv(file(YEARS)), undefined, { header: false })).toBe('north,5,4\n');
  });

  test('keep the order of JSONL and Parquet', async () => {
    expect(await copied(jsonl(file('\n{"region":"north","2024":5, "2023" :4}\n', 'in.jsonl')))).toBe(YEARS);
    const elements = ['id', '2024', '2023'].map((name) => ({ name, type: 'INT32', repetition_type: 'REQUIRED' }));
    const chunks = elements.map((_, at) => ({ path: [at + 1], values: [at] }));
    const path = await craft([{ name: 'root', num_children: 3 }, ...elements], 1, chunks);
    expect(await copied(parquet(path))).toBe('id,2024,2023\n0,1,2\n');
  });

  test('keep their places among new columns, after a shuffle', async () => {
    const steps = (rows) =>
      rows
        .keyBy((row) => row.region)
        .groupByKey()
        .map(([, [row]]) => ({ ...row, total: 9, 2025: 6 }));
    expect(await copied(csv(file(YEARS)), steps)).toBe('region,2024,2023,2025,total\nnorth,5,4,6,9\n');
  });

  test('give way to the header option, and to the order of an array', async () => {
    const header = ['2023', 'region', '2024'];
    expect(await copied(csv(file(YEARS)), undefined, { header })).toBe('2023,region,2024\n4,north,5\n');
    const lists = (rows) => rows.map(() => ['a', 'b', 'c']);
    expect(await copied(csv(file('2,1,0\nx,y,z\n')), lists, { header: false })).toBe('a,b,c\n');
  });

  test('must be named in the header option if the file has no header', async () => {
    expect(() => csv('a.csv', { schema: Years, header: false })).toThrow(/Name the columns in their order/);
    const source = csv(file('north,5,4\n'), { schema: Years, header: ['region', '2024', '2023'] });
    expect(await copied(source)).toBe(YEARS);
  });
});
