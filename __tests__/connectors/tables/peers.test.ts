import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { csv, field, jsonl, PlainDate } from '../../../lib';
import { parquet } from '../../../lib/parquet';
import { findInstallation } from '../../../lib/runners/spark/installation';
import { describeWithDuckdb, duckdb } from '../../servers/duckdb';
import { describeWithPyarrow, pyarrow } from '../../servers/pyarrow';
import { describeWithSpark } from '../../servers/spark';
import { byId, folderWith, put, read, write } from './fixtures';

const Row = { id: field.int32(), day: field.date(), n: field.int32().nullable(), city: field.string().nullable() };
const PARTITIONS = { partitionBy: ['day', 'n', 'city'], compression: 'zstd' };
const CITIES = ['Oslo', null, 'São Paulo', 'a/b=c:d%41+e', '😀 [x]*?', "it's #1.", '..'];
const JSON_ROWS = CITIES.map((city, id) => ({ id, day: `2024-03-0${1 + (id % 2)}`, n: [-1, 20, null][id % 3], city }));
const ROWS = JSON_ROWS.map((row) => ({ ...row, day: PlainDate.from(row.day) }));

async function exchange(format = parquet as any) {
  const folder = folderWith({ 'rows.jsonl': JSON_ROWS.map((row) => JSON.stringify(row)).join('\n') });
  const [input, ours, theirs] = ['rows.jsonl', 'ours', 'theirs'].map((name) => join(folder, name));
  await write(format, ours, Row, ROWS, PARTITIONS);
  return { folder, input, ours, theirs };
}

describeWithDuckdb('DuckDB', () => {
  test.each<[string, any]>([
    ['parquet', parquet],
    ['csv', csv],
  ])('reads our table of %s, and we read its', async (name, format) => {
    const { input, ours, theirs } = await exchange(format);
    const rows =
      duckdb(`copy (from '${input}') to '${theirs}' (format ${name}, compression zstd, partition_by (day, n, city));
      select id, day, n::int as n, city from read_${name}('${ours}/**') order by id`);
    expect(rows).toEqual(JSON_ROWS);
    expect(byId(await read(format, theirs, Row))).toEqual(ROWS);
  });

  test('reads our JSON lines, and text that looks like null', async () => {
    const table = folderWith();
    const rows = ['', 'NULL', 'null'].map((city, id) => ({ id, city }));
    await write(jsonl, table, undefined, rows, { partitionBy: ['city'] });
    expect(duckdb(`from read_json('${table}/**') order by id`)).toEqual(rows);
  });
});

describeWithPyarrow('pyarrow', () => {
  test('reads our table, and we read its', async () => {
    const { input, ours, theirs } = await exchange();
    const rows = pyarrow(`
import pyarrow.dataset as ds, pyarrow.json
pq.write_to_dataset(pa.Table.from_pylist([json.loads(line) for line in open('${input}', encoding='utf8')]), '${theirs}',
    partition_cols=['day', 'n', 'city'], compression='zstd')
print(json.dumps(ds.dataset('${ours}', partitioning='hive').to_table().to_pylist()))`);
    expect(byId(rows)).toEqual(JSON_ROWS);
    expect(byId(await read(parquet, theirs, Row))).toEqual(ROWS);
  });
});

describeWithSpark('Spark', () => {
  test('reads our table, and we read its and replace a partition of it', async () => {
    const { folder, input, ours, theirs } = await exchange();
    put(
      join(folder, 'job.py'),
      `
import json
from pyspark.sql import SparkSession
spark = SparkSession.builder.getOrCreate()
rows = spark.read.json('${input}')
for format in ['parquet', 'json']:
    rows.write.partitionBy('day', 'n', 'city').save('${theirs}-' + format, format)
json.dump([row.asDict() for row in spark.read.parquet('${ours}').collect()], open('found.json', 'w'), default=str)`,
    );
    const { sparkHome, environment } = findInstallation();
    const env = {
      ...process.env,
      ...environment,
      LC_ALL: 'C.UTF-8',
      SPARK_LOCAL_IP: '127.0.0.1',
      PYSPARK_PYTHON: process.env.PYARROW_PYTHON || 'python3',
    };
    const flags = [
      '--master',
      'local[1]',
      '--conf',
      'spark.ui.enabled=false',
      '--driver-java-options',
      '-XX:TieredStopAtLevel=1',
    ];
    execFileSync(join(sparkHome, 'bin/spark-submit'), [...flags, 'job.py'], { cwd: folder, env, stdio: 'pipe' });
    expect(byId(JSON.parse(readFileSync(join(folder, 'found.json'), 'utf8')))).toEqual(JSON_ROWS);
    expect(byId(await read(jsonl, `${theirs}-json`, Row))).toEqual(ROWS);
    await write(parquet, `${theirs}-parquet`, Row, ROWS.slice(2, 5), { ...PARTITIONS, mode: 'replace-partitions' });
    expect(byId(await read(parquet, `${theirs}-parquet`, Row))).toEqual(ROWS);
  }, 300_000);
});
