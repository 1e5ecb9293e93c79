import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { makeData } from '../../bench/data/make-data';
import { BIN, Project, ROOT, succeeded } from '../package/project';
import { describeWithDuckdb, duckdb } from '../servers/duckdb';

const project = new Project();
const DAY = '2024-03-20';

const run = async (...flags: string[]) => {
  const inputs = ['--orders', 'order-versions', '--prices', 'prices.parquet', '--output', 'ours'];
  succeeded(await project.node(BIN, 'run', join(ROOT, 'samples/statements.ts'), ...inputs, '--workers', '2', ...flags));
};

function rowsIn(table: string, where = 'true') {
  const files = `read_parquet('${project.path(table)}/*/*.parquet', hive_partitioning = true)`;
  return duckdb(`select columns(*)::varchar, typeof(spent), typeof(placedAt) from ${files} where ${where} order by id`);
}

function answerWithDuckdb(table: string) {
  const query = readFileSync(join(ROOT, 'bench/peers/duckdb/statements.sql'), 'utf8');
  duckdb(`set file_search_path = '${project.folder}'; ${query.replace('$output', `'${project.path(table)}'`)}`);
}

function otherDays() {
  const files = readdirSync(project.path('ours'), { recursive: true, encoding: 'utf8' });
  const others = files.filter((file) => file.endsWith('.parquet') && !file.includes(DAY));
  return Object.fromEntries(others.map((file) => [file, readFileSync(project.path('ours', file), 'base64')]));
}

test('every step of the sample statements runs by column from the command line', async () => {
  const { stdout } = succeeded(await project.node(BIN, 'explain', join(ROOT, 'samples/statements.ts')));
  expect(stdout.match(/by column.*/g)).toEqual([
    ...Array(4).fill('by column'),
    expect.stringContaining('which it learns'),
  ]);
});

describeWithDuckdb('the sample statements', () => {
  test('agrees with DuckDB, and writes one day again while the others stay byte for byte', async () => {
    makeData({ folder: project.folder, scale: 0.002 }, ['statements']);
    await run();
    answerWithDuckdb('theirs');
    expect(rowsIn('ours')).toHaveLength(6000);
    expect(rowsIn('ours')).toEqual(rowsIn('theirs'));
    const [filesBefore, dayBefore] = [otherDays(), rowsIn('ours', `day = '${DAY}'`)];

    // Corrections arrive for that day. They change the totals of later days too, which are not to be written.
    const folder = project.path('order-versions', `day=${DAY}`);
    duckdb(`copy (
      select * replace (quantity + 1 as quantity, updatedAt + interval 1 hour as updatedAt)
      from read_parquet('${folder}/*.parquet', hive_partitioning = false) where id % 2 = 0
    ) to '${folder}/corrections.parquet'`);
    await run('--day', DAY);
    answerWithDuckdb('corrected');
    const dayAfter = rowsIn('ours', `day = '${DAY}'`);
    expect(dayAfter).toEqual(rowsIn('corrected', `day = '${DAY}'`));
    expect(dayAfter).not.toEqual(dayBefore);
    expect(Object.keys(filesBefore)).toHaveLength(29);
    expect(otherDays()).toEqual(filesBefore);
  });
});
