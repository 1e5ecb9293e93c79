import { cpSync, mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { Project, ROOT, succeeded } from '../../package/project';

const manifest = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
const CLIENTS = [
  '@platformatic/kafka',
  'pg',
  'pg-copy-streams',
  '@google-cloud/bigquery',
  '@google-cloud/storage',
  '@aws-sdk/client-s3',
  'google-auth-library',
  'avsc',
];

test.each(CLIENTS)('%s is an optional peer, and no dependency', (name) => {
  expect(manifest.peerDependenciesMeta[name]).toEqual({ optional: true });
  expect(manifest.dependencies[name]).toBeUndefined();
});

test('importing the package and its connectors loads no client', async () => {
  const script = `for (const entry of ['', '/postgres', '/bigquery', '/kafka', '/pubsub', '/avro', '/protobuf']) require('millrace' + entry);
    console.log(Object.keys(require.cache).join('\\n'))`;
  const { stdout } = succeeded(await new Project().link().node('-e', script));
  expect(stdout).toContain('bigquery.js');
  expect(stdout).not.toMatch(/node_modules[\\/](pg|@platformatic|@google-cloud|@aws-sdk|google-auth|avsc)/);
});

test('without its client, a connector says what to install', async () => {
  const project = new Project({
    'a.avro': 'Obj\x01\0',
    'main.js': `
      const { field, pipeline, schema } = require('millrace');
      const table = { table: 'data.items', schema: schema({ id: field.int32() }) };
      const sources = [
        require('millrace/postgres').postgres('postgres://ann:hush@127.0.0.1:1/none', table),
        require('millrace/bigquery').bigquery({ ...table, apiEndpoint: 'http://127.0.0.1:1', projectId: 'none' }),
        require('millrace/kafka').kafka('127.0.0.1:1', { topic: 'none' }),
        require('millrace/pubsub').pubsub({ subscription: 'none', apiEndpoint: 'http://127.0.0.1:1', projectId: 'none' }),
        require('millrace/avro').avro('a.avro'),
        require('millrace').text('s3://none/a'),
        require('millrace').text('gs://none/a'),
      ];
      for (const source of sources) {
        pipeline((p) => void p.read(source)).run({}, { runner: 'direct' }).catch((error) => console.log(error.message));
      }`,
  });
  for (const name of ['package.json', 'dist'])
    cpSync(join(ROOT, name), project.path('node_modules/millrace', name), { recursive: true });
  for (const name of Object.keys(manifest.dependencies)) {
    mkdirSync(dirname(project.path('node_modules', name)), { recursive: true });
    symlinkSync(join(ROOT, 'node_modules', name), project.path('node_modules', name));
  }
  const { stdout } = succeeded(
    await project.run(process.execPath, ['main.js'], {
      METADATA_SERVER_DETECTION: 'none',
      AWS_EC2_METADATA_DISABLED: 'true',
      AWS_ENDPOINT_URL: 'http://127.0.0.1:1',
      AWS_ACCESS_KEY_ID: 'none',
      AWS_SECRET_ACCESS_KEY: 'none',
      STORAGE_EMULATOR_HOST: 'http://127.0.0.1:1',
      NODE_PATH: '',
    }),
  );
  expect(stdout).toContain('Run: npm install @platformatic/kafka@1');
  expect(stdout).toContain('Run: npm install pg@8 pg-copy-streams@7');
  expect(stdout).toContain('Run: npm install @google-cloud/bigquery@8');
  expect(stdout).toContain('Run: npm install google-auth-library@10');
  expect(stdout).toContain('Run: npm install avsc@5');
  expect(stdout).toContain('Run: npm install @aws-sdk/client-s3@3');
  expect(stdout).toContain('Run: npm install @google-cloud/storage@7');
});
