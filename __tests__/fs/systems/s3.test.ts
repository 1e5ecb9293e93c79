import { readFileSync } from 'node:fs';
import { inspect } from 'node:util';
import { text } from '../../../lib';
import { FileAccess } from '../../../lib/fs/systems/file-access';
import { write } from '../../connectors/driver';
import { BIN, Project, ROOT, succeeded } from '../../package/project';
import { describeWithPostgres } from '../../servers/postgres';
import { describeWith } from '../../servers/describe-with';
import { ACCESS_KEY, S3Server, SECRET_KEY } from '../../servers/s3';
import { digest, joined, longLines, placeIn, storeContract } from './store-contract';

const errorBody = (code: string, message = '') => `<Error><Code>${code}</Code><Message>${message}</Message></Error>`;
const slowDown = { status: 503, body: errorBody('SlowDown', 'Please reduce your request rate.') };

async function withEnv(variables: Record<string, string>, work: () => Promise<unknown>) {
  const before = { ...process.env };
  Object.assign(process.env, variables);
  try {
    await work();
  } finally {
    for (const name of Object.keys(variables)) delete process.env[name];
    Object.assign(process.env, before);
  }
}

describeWith(new S3Server(), 's3://', (server) => {
  const files = new FileAccess();
  storeContract(server, 's3', slowDown);

  test('a multipart upload survives the loss of each answer, and leaves no other open', async () => {
    const at = placeIn(server, 's3');
    const content = joined(longLines('a', 9));
    const seen = new Set<string>();
    server.proxy.trouble = ({ method, url }) => method !== 'GET' && !seen.has(url) && seen.add(url) && 'lose-answer';
    await files.write(at.url('big'), content);
    expect(server.proxy.troubled).toBeGreaterThanOrEqual(4);
    expect(digest(await at.get('big'))).toBe(digest(content));
    expect(await at.names()).toEqual(['big']);
  });

  test('every upload has the checksum that Object Lock requires', async () => {
    const at = placeIn(server, 's3');
    await files.write(at.url('big'), joined(longLines('a', 9)));
    await write(text(at.url('out.txt')), ['a'], ['b']);
    const uploads = server.proxy.seen.filter(
      ({ method, headers }) => method === 'PUT' && !headers['x-amz-copy-source'],
    );
    expect(uploads.length).toBeGreaterThan(4);
    expect(uploads.filter(({ headers }) => !headers['content-md5'])).toEqual([]);
  });

  test('a directory bucket is asked only for whole folders, and is sent no MD5', () =>
    // SeaweedFS has no such buckets, so the proxy answers: out of order, as they may.
    withEnv({ AWS_S3_DISABLE_EXPRESS_SESSION_AUTH: 'true' }, async () => {
      const folder = 's3://fast--use1-az4--x-s3/in/';
      const keys = ['part-2', 'other', 'part-1'].map(
        (name) => `<Contents><Key>in/${name}</Key><Size>1</Size></Contents>`,
      );
      const listing = { status: 200, body: `<ListBucketResult>${keys.join('')}</ListBucketResult>` };
      server.proxy.trouble = ({ method, url }) =>
        method === 'PUT' ? { status: 200 } : /prefix=in\/(&|$)/.test(url) ? listing : { status: 404 };
      const found = await files.match(`${folder}part-*`);
      expect(found.map(({ path }) => path)).toEqual([`${folder}part-1`, `${folder}part-2`]);
      await files.write(`${folder}new`, 'c');
      expect(server.proxy.seen.at(-1)!.headers).not.toHaveProperty('content-md5');
    }));

  test('an error under the status 200 is tried again', async () => {
    const at = placeIn(server, 's3');
    const failure = { status: 200, body: errorBody('InternalError') };
    server.proxy.trouble = ({ headers }) => 'x-amz-copy-source' in headers && !server.proxy.troubled && failure;
    await write(text(at.url('out.txt')), ['a']);
    expect([server.proxy.troubled, await at.text('out.txt')]).toEqual([1, 'a\n']);
  });

  test('throttling that does not end is an error, after AWS_MAX_ATTEMPTS tries', () =>
    withEnv({ AWS_MAX_ATTEMPTS: '3' }, async () => {
      server.proxy.trouble = () => slowDown;
      await expect(files.read('s3://tests/ready')).rejects.toThrow(/s3:\/\/tests\/ready: .*SlowDown.*tried 3 times/);
      expect(server.proxy.seen).toHaveLength(3);
    }));

  test('a wrong key is not tried again, and no key is shown', () =>
    withEnv({ AWS_SECRET_ACCESS_KEY: `not-${SECRET_KEY}` }, async () => {
      const shown = async () => inspect(await files.read('s3://tests/ready').catch((error) => error));
      expect(await shown()).toContain('SignatureDoesNotMatch');
      expect(server.proxy.seen).toHaveLength(1);
      server.proxy.trouble = () => ({ status: 400, body: errorBody('Bad', `${ACCESS_KEY} not-${SECRET_KEY}`) });
      expect(await shown()).toContain('Bad: [secret] [secret]');
    }));

  describe('on workers', () => {
    const copy = (project: Project, at, ...flags: string[]) => {
      const paths = ['--input', at.url('in.txt'), '--output', at.url('out.txt')];
      return project.millrace('run', `${__dirname}/../fixtures/copy.cjs`, '--workers', '1', ...paths, ...flags);
    };

    test('what a killed driver leaves is hidden, and the next job clears it', async () => {
      const [project, at] = [new Project(), placeIn(server, 's3')];
      await at.put('in.txt', 'a\nb\n');
      await at.put('out.txt', 'earlier\n');
      expect((await copy(project, at, '--stop-at', 'b', '--victim', 'driver')).code).toBeNull();
      expect(await at.names()).toContainEqual(expect.stringMatching(/^\.millrace-.*open upload/));
      expect((await at.names()).filter((name) => !name.startsWith('.millrace-'))).toEqual(['in.txt', 'out.txt']);
      expect(await at.text('out.txt')).toBe('earlier\n');

      // This time a worker dies, with an upload open.
      const next = new Project();
      const { stderr } = succeeded(await copy(next, at, '--stop-at', 'b', '--victim', 'worker'));
      expect([next.read('killed'), stderr]).toEqual(['', expect.not.stringMatching(/Warning/)]);
      expect(await at.names()).toEqual(['in.txt', 'out.txt']);
      expect((await files.stat(at.url('out.txt')))!.size).toBe(4 + 32 * 2 ** 20);
    });
  });

  describeWithPostgres('the movie job, from S3 to PostgreSQL', (postgres) => {
    const sample = (name: string) => readFileSync(`${ROOT}/samples/data/${name}`, 'utf8');
    const movies = (project: Project, at, output: string, env = {}) => {
      const inputs = ['--input-basics', at.url('basics.tsv'), '--input-ratings', at.url('ratings.tsv')];
      const args = [BIN, 'run', `${ROOT}/samples/movies.ts`, ...inputs, '--output', output, '--workers', '2'];
      return project.run(process.execPath, args, env);
    };
    const stored = async () => (await postgres.sql('SELECT tconst FROM movies')).flat().sort();

    test('each row is there once after a worker is killed, and a failed job changes nothing', async () => {
      const [project, at] = [new Project(), placeIn(server, 's3')];
      await at.put('basics.tsv', sample('title.basics.tsv'));
      await at.put('ratings.tsv', sample('title.ratings.tsv'));
      succeeded(await movies(project, at, at.url('movies.jsonl')));
      const earlier = await at.text('movies.jsonl');
      const expected = earlier
        .trimEnd()
        .split('\n')
        .map((line) => JSON.parse(line).tconst)
        .sort();
      expect(new Set(expected).size).toBeGreaterThan(5);

      const NODE_OPTIONS = `--require ${JSON.stringify(`${__dirname}/../fixtures/die-after-copy.cjs`)}`;
      succeeded(await movies(project, at, postgres.url, { NODE_OPTIONS }));
      expect(project.read('killed')).toBe('');
      expect(await stored()).toEqual(expected);

      await at.put('ratings.tsv', `${sample('title.ratings.tsv')}tt1\tgood\t1\n`);
      for (const output of [postgres.url, at.url('movies.jsonl')]) {
        expect(await movies(project, at, output)).toMatchObject({
          code: 1,
          stderr: expect.stringMatching(/ratings.tsv:\d+/),
        });
      }
      expect([await stored(), await postgres.tables()]).toEqual([expected, ['movies']]);
      expect(await at.text('movies.jsonl')).toBe(earlier);
      expect(await at.names()).toEqual(['basics.tsv', 'movies.jsonl', 'ratings.tsv']);
    });
  });
});
