import { mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { field, pipeline, schema } from '../../../lib';
import { parquet } from '../../../lib/parquet';
import { Project, succeeded } from '../../package/project';

const { storeIn } = require('../../fs/fixtures/versioned-job.cjs');

const Row = schema({ day: field.int32(), version: field.string() });
const REFUSAL = /a job is replacing these files, or was killed while it did/;

function setting(table: string) {
  const project = new Project({
    'job.cjs': readFileSync(join(__dirname, 'killed-job.cjs')),
    'versioned-job.cjs': readFileSync(join(__dirname, '../../fs/fixtures/versioned-job.cjs')),
    'inbox/a.jsonl': '{"day":2,"version":"new"}\n{"day":3,"version":"new"}\n',
  }).link();
  mkdirSync(project.path('store'));
  const at = (options = {}) =>
    parquet(table.includes('://') ? table : project.path(table), { schema: Row, ...options });
  const run = (build: (p: any) => any) =>
    pipeline({ fileSystems: { box: storeIn(project.folder) } }, build).run({}, { runner: 'direct' }) as Promise<any>;
  const write = (mode: string, days: number[]) =>
    run((p) => void p.create(days.map((day) => ({ day, version: 'old' }))).write(at({ partitionBy: ['day'], mode })));
  const state = () =>
    run((p) => ({ rows: p.read(at()).map(({ day, version }: any) => `${version}${day}`) })).then(
      ({ outputs }) => outputs.rows.sort().join(' '),
      (error) => (expect(error.message).toMatch(REFUSAL), 'refused'),
    );
  /** Writes the table's rows back as they are. */
  const rewrite = () => run((p) => void p.read(at()).write(at({ partitionBy: ['day'] })));
  return { project, write, state, rewrite };
}

test.each([
  ['replace', 'table', 'new2 new3'],
  ['replace-partitions', 'table', 'new2 new3 old1'],
  ['append', 'table', 'new2 new3 old1 old2'],
  ['replace', 'box://store/table', 'new2 new3'],
])(
  'killed at any step, %s leaves %s old, new or refused, and the next write repairs that',
  async (mode, table, after) => {
    const { project, write, state, rewrite } = setting(table);
    const [seen, repaired] = [new Set<string>(), new Set<string>()];
    for (let step = 0, code = null; code === null; step++) {
      await write('replace', [1, 2]);
      ({ code } = await project.node('job.cjs', table, mode, 'new', `${step}`));
      seen.add(await state());
      await rewrite();
      repaired.add(await state());
    }
    expect([...seen]).toEqual(['old1 old2', 'refused', after]);
    expect([...repaired]).toEqual(['old1 old2', after]);
  },
  120_000,
);

test('a stream that is killed again and again adds each row once', async () => {
  const { project, write, state } = setting('table');
  await write('replace', [1, 2]);
  let kills = 0;
  while ((await project.node('job.cjs', 'table', 'stream', 'new', `${kills}`)).code === null) kills++;
  succeeded(await project.node('job.cjs', 'table', 'stream', 'new'));
  expect(kills).toBeGreaterThan(3);
  expect(await state()).toBe('new2 new3 old1 old2');
}, 120_000);
