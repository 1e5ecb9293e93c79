import { Project, succeeded } from '../../package/project';
import { describeWith } from '../../servers/describe-with';
import { S3Server } from '../../servers/s3';
import { ids, read } from './fixtures';

describeWith(new S3Server(), 'Parquet on S3', (server) => {
  test('shards are written, and then read by a glob into one object', async () => {
    const project = new Project({
      'jobs.js': `
        const { field, pipeline, schema } = require('millrace');
        const { parquet } = require('millrace/parquet');
        const at = (key, options) =>
          parquet('s3://${server.bucket}/ids/' + key, { schema: schema({ id: field.int32() }), ...options });
        const rows = Array.from({ length: 3000 }, (_, id) => ({ id }));
        (async () => {
          const settings = { runner: 'direct' };
          await pipeline((p) => p.create(rows).write(at('part-*', { shards: 3, rowGroupRows: 200 }))).run({}, settings);
          await pipeline((p) => p.read(at('part-*')).write(at('all.parquet'))).run({}, settings);
        })();`,
    }).link();
    succeeded(await project.run(process.execPath, ['jobs.js'], server.env));
    project.write({ 'all.parquet': await server.get('ids/all.parquet') });
    expect(await read(project.path('all.parquet'))).toEqual(ids(3000));
    const shards = [0, 1, 2].map((n) => `ids/part-0000${n}-of-00003`);
    expect(await server.keys('ids/')).toEqual(['ids/.part-@.shards', 'ids/all.parquet', ...shards]);
  });
});
