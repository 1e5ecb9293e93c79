import { cpSync, mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { Project, ROOT, succeeded } from '../../package/project';
import { ids, read } from './fixtures';

const PRELUDE = `
  const { field, pipeline, schema, text } = require('millrace');
  const { parquet } = require('millrace/parquet');
  const Id = schema({ id: field.int32() });`;

test('two workers copy a file in order, although one is killed with row groups staged', async () => {
  const project = new Project({
    'ids.txt': ids(20_000)
      .map(({ id }) => `${id}\n`)
      .join(''),
    'make.js': `${PRELUDE}
      module.exports = pipeline((p) => {
        p.read(text('ids.txt')).map((line) => ({ id: Number(line) })).write(parquet('in.parquet', { schema: Id, rowGroupRows: 500 }));
      });`,
    'copy.js': `${PRELUDE}
      const fs = require('node:fs');
      module.exports = pipeline((p) => {
        p.read(parquet('in.parquet', { schema: Id }))
          .tap(({ id }) => {
            if (id !== 10_400 || fs.existsSync('killed')) return;
            fs.writeFileSync('killed', 'yes');
            process.kill(process.pid, 'SIGKILL');
          })
          .write(parquet('out.parquet', { schema: Id, rowGroupRows: 100 }));
      });`,
  }).link();
  succeeded(await project.millrace('run', 'make.js', '--runner', 'direct'));
  succeeded(await project.millrace('run', 'copy.js', '--workers', '2'));
  expect(project.read('killed')).toBe('yes');
  expect(await read(project.path('out.parquet'))).toEqual(ids(20_000));
});

test('it is written and read with no optional package installed', async () => {
  const project = new Project({
    'jobs.js': `${PRELUDE}
      const file = parquet('in.parquet', { schema: Id });
      (async () => {
        await pipeline((p) => void p.create([{ id: 7 }]).write(file)).run({}, { runner: 'direct' });
        console.log((await pipeline((p) => ({ rows: p.read(file) })).run({}, { runner: 'direct' })).outputs.rows);
      })();`,
  });
  for (const name of ['dist', 'package.json']) {
    cpSync(join(ROOT, name), project.path('node_modules/millrace', name), { recursive: true });
  }
  for (const name of Object.keys(require('../../../package.json').dependencies)) {
    mkdirSync(project.path('node_modules', name, '..'), { recursive: true });
    symlinkSync(join(ROOT, 'node_modules', name), project.path('node_modules', name));
  }
  const { stdout } = succeeded(await project.node('jobs.js'));
  expect(stdout).toBe('[ { id: 7 } ]\n');
});

test('the movie sample writes the same rows to Parquet as to JSONL', async () => {
  const project = new Project();
  for (const output of ['movies.parquet', 'movies.jsonl']) {
    succeeded(await project.millrace('run', join(ROOT, 'samples/movies.ts'), '--output', output));
  }
  const rows = await read(project.path('movies.parquet'));
  expect(rows.length).toBeGreaterThan(3);
  expect(rows.map((row) => JSON.stringify(row)).sort()).toEqual(project.lines('movies.jsonl').sort());
});
