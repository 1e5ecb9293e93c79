// Three samples from S3 to S3, for any cluster.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { RunSettings } from 'millrace';
import sharp from 'sharp';
import { BUCKET, s3Client } from '../../../bench/cluster/seaweed';
import movies from '../../../samples/movies';
import palette from '../../../samples/palette';
import { upTo } from '../../conformance/feature';
import { Project, ROOT, succeeded } from '../../package/project';

export const S3 = `s3://${BUCKET}`;
export const AWS_VARIABLES = ['AWS_ENDPOINT_URL', 'AWS_REGION', 'AWS_ACCESS_KEY_ID', 'AWS_SECRET_ACCESS_KEY'];
const sample = (name: string) => join(ROOT, 'samples', name);
const sortedLines = (text: unknown) => String(text).split('\n').sort();

type Bucket = ReturnType<typeof useBucket>;

export function useBucket(environment: () => Record<string, string>) {
  let api: ReturnType<typeof s3Client>;
  beforeAll(() => void (api = s3Client(environment())));
  afterAll(() => api.destroy());

  const put = (Key: string, Body: Buffer | string) => api.putObject({ Bucket: BUCKET, Key, Body });
  const get = async (Key: string) =>
    Buffer.from(await (await api.getObject({ Bucket: BUCKET, Key })).Body!.transformToByteArray());
  const keys = async (Prefix: string) =>
    ((await api.listObjectsV2({ Bucket: BUCKET, Prefix })).Contents ?? []).map(({ Key }) => Key);
  return { put, get, keys };
}

export function testSamples({ put, get, keys }: Bucket, settings: () => RunSettings): void {
  test('movies gives the same from S3 to S3 as locally', async () => {
    const project = new Project();
    for (const name of ['basics', 'ratings'])
      await put(`imdb/${name}.tsv`, readFileSync(sample(`data/title.${name}.tsv`)));
    await movies.run({ output: project.path('movies.jsonl') }, { runner: 'direct' });
    const inputs = { inputBasics: `${S3}/imdb/basics.tsv`, inputRatings: `${S3}/imdb/ratings.tsv` };
    await movies.run({ ...inputs, output: `${S3}/movies/all.jsonl` }, settings());
    expect(project.lines('movies.jsonl').length).toBeGreaterThan(5);
    expect(sortedLines(await get('movies/all.jsonl'))).toEqual(sortedLines(project.read('movies.jsonl')));
    expect(await keys('movies')).toEqual(['movies/all.jsonl']);
  });

  test('palette, with its native addon, gives the same from S3 to S3 as locally', async () => {
    const project = new Project();
    for (const n of upTo(6)) {
      const raw = { width: 32, height: 32, channels: 3 } as const;
      const pixels = Buffer.from(
        upTo(32 * 32 * 3).map((at) => (Math.floor(at / 400) * 37 * (n + 1) * ((at % 3) + 1)) % 256),
      );
      await put(`gallery/${n}.jpg`, await sharp(pixels, { raw }).jpeg().toBuffer());
    }
    await put(
      'gallery/index.csv',
      `title,year,image\n${upTo(7)
        .map((n) => `T${n},${1880 + n * 4},${n}.jpg\n`)
        .join('')}`,
    );
    const input = `${S3}/gallery/index.csv`;
    await palette.run({ input, output: project.path('out') }, { runner: 'direct' });
    await palette.run({ input, output: `${S3}/palette` }, settings());
    const names = ['1880s.png', '1890s.png', '1900s.png', 'errors.log', 'index.json'];
    expect([readdirSync(project.path('out')), await keys('palette')]).toEqual([
      names,
      names.map((name) => `palette/${name}`),
    ]);
    for (const name of names) expect(await get(`palette/${name}`)).toEqual(readFileSync(project.path('out', name)));
  });
}

export async function checkWordCount({ put, get }: Bucket, flags: string[]): Promise<void> {
  const project = new Project();
  await put('books/the-mill.txt', readFileSync(sample('data/the-mill.txt')));
  succeeded(await project.millrace('run', sample('wordcount.ts'), '--output', 'counts.txt'));
  const paths = ['--input', `${S3}/books/*.txt`, '--output', `${S3}/counts.txt`];
  const variables = AWS_VARIABLES.flatMap((name) => ['--ship-env', name]);
  succeeded(await project.millrace('run', sample('wordcount.ts'), ...paths, ...flags, ...variables));
  expect(project.lines('counts.txt').length).toBeGreaterThan(50);
  expect(sortedLines(await get('counts.txt'))).toEqual(sortedLines(project.read('counts.txt')));
}
