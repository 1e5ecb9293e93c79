import { readdirSync } from 'node:fs';
import { pipeline, text, wholeFiles } from '../../../lib';
import { Project } from '../../package/project';

const direct = { runner: 'direct' } as const;

afterEach(() => jest.restoreAllMocks());

test('earlier files that cannot be put back are kept, and the error says where', async () => {
  const project = new Project({ 'out/a': 'old a', 'out/b': 'old b' });
  const disk = require('node:fs/promises');
  const { rename } = disk;
  jest.spyOn(disk, 'rename').mockImplementation(async (from: any, to: any) => {
    if (from.includes('/earlier/') || to === project.path('out/b'))
      throw Object.assign(new Error('Bad disk.'), { code: 'EIO' });
    return rename(from, to);
  });
  const files = ['a', 'b'].map((path) => ({ path, text: 'new' }));
  const job = pipeline((p) => p.create(files).write(wholeFiles(project.path('out'))));
  await expect(job.run({}, direct)).rejects.toThrow(/could not be put back.*earlier files are in .*commit.earlier/s);
  expect([project.read('out/a'), project.read('out/.millrace-commit/earlier/a')]).toEqual(['new', 'old a']);

  jest.restoreAllMocks();
  await pipeline((p) => p.create([{ path: 'c', text: 'c' }]).write(wholeFiles(project.path('out')))).run({}, direct);
  expect(readdirSync(project.path('out')).map((name) => project.read(`out/${name}`))).toEqual(['old a', 'old b', 'c']);
});

test('when stale shards cannot be removed, the error says that the new ones are in place', async () => {
  const objects = new Map<string, Buffer>();
  let isLocked = false;
  const infoOf = (path) => ({ path, size: objects.get(path)!.length, version: undefined });
  const mem: any = {
    stat: async (url) => (objects.has(url) ? infoOf(url) : undefined),
    async *read(url, { start, end }) {
      yield objects.get(url)!.subarray(start, end);
    },
    async *list(prefix) {
      yield* [...objects.keys()].filter((url) => url.startsWith(prefix)).map(infoOf);
    },
    async write(url, chunks) {
      const all: Buffer[] = [];
      for await (const chunk of chunks) all.push(Buffer.from(chunk));
      objects.set(url, Buffer.concat(all));
    },
    async remove(urls) {
      if (isLocked && urls.some((url) => url.startsWith('mem://box/part-'))) throw new Error('it is locked');
      for (const url of urls) objects.delete(url);
    },
  };
  const write = (shards) =>
    pipeline({ fileSystems: { mem } }, (p) => p.create(['a', 'b']).write(text('mem://box/part-*', { shards }))).run(
      {},
      direct,
    );
  await write(2);
  isLocked = true;
  await expect(write(1)).rejects.toThrow(/new shards are in place.*it is locked/s);
  isLocked = false;
  await write(1);
  expect([...objects].flatMap(([url, bytes]) => (url.startsWith('mem://box/part-') ? String(bytes) : []))).toEqual([
    'a\nb\n',
  ]);
});
