import { readdirSync } from 'node:fs';
import { BIN, Project, succeeded } from '../../package/project';
import { describeWith } from '../../servers/describe-with';
import { S3Server } from '../../servers/s3';
import { range } from '../../transforms/run';

const JOBS = {
  'rows.csv': ['id,day', ...range(6000).map((id) => `${id},${id % 30}`), ''].join('\n'),
  'job.js': `
    const { csv, field, option, pipeline, schema } = require('millrace');
    const { parquet } = require('millrace/parquet');
    const Row = schema({ id: field.int32(), day: field.int32() });
    const options = { from: option.string(), to: option.string(), mode: option.string(), before: option.number() };
    module.exports = pipeline({ options }, (p, { from, to, mode, before }) => {
      const at = (path, more) => (path.endsWith('.csv') ? csv : parquet)(path, { schema: Row, ...more });
      const rows = p.read(at(from)).filter((row) => row.day < before);
      rows.write(at(to, mode === 'file' ? {} : { partitionBy: ['day'], mode }));
    });`,
};

async function copiesThrough(table: string, env?: Record<string, string>): Promise<Project> {
  const project = new Project(JOBS).link();
  const copy = async (from: string, to: string, mode: string, before: number) => {
    const flags = Object.entries({ from, to, mode, before, workers: 2 }).flatMap(([name, value]) => [
      `--${name}`,
      `${value}`,
    ]);
    succeeded(await project.run(process.execPath, [BIN, 'run', 'job.js', ...flags], env));
  };
  await copy('rows.csv', table, 'replace', 30);
  await copy('rows.csv', table, 'replace', 20);
  await copy(table, table, 'append', 1);
  await copy(`${table}/`, 'out.csv', 'file', 2);
  const ofDay = (day: number) => range(200).map((n) => `${30 * n + day},${day}`);
  expect(project.lines('out.csv')).toEqual(['id,day', ...ofDay(0), ...ofDay(0), ...ofDay(1)]);
  return project;
}

test('workers write a table in the order of its input, and read it', async () => {
  const project = await copiesThrough('table');
  expect(readdirSync(project.path('table'))).toHaveLength(20);
  const { stderr } = await project.millrace(
    'run',
    'job.js',
    ...'--from table --to x.csv --mode file --before 1 --report table/x.html'.split(' '),
  );
  expect(stderr).toMatch(/--report names table\/x.html, which the step .* reads/);
}, 120_000);

describeWith(new S3Server(), 'a table on S3', (server) => {
  test('is replaced, added to and read', async () => {
    await copiesThrough(`s3://${server.bucket}/table`, server.env);
    const keys = await server.keys('table/');
    expect([keys.length, keys[0]]).toEqual([21, 'table/day=0/part-00000-of-00001.parquet']);
  }, 120_000);
});
