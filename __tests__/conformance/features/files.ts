import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import { csv, defineSink, defineSource, field, jsonl, option, schema, text, wholeFiles } from 'millrace';
import { parquet } from 'millrace/parquet';
import { define, total, upTo, type Feature } from '../feature';

const Row = schema({ id: field.int32(), note: field.string() });
const ROWS = upTo(3000).map((id) => ({ id, note: `line one\nline, "two" of ${id}` }));
const CSV = `id,note\n${ROWS.map(({ id, note }) => `${id},"${note.replaceAll('"', '""')}"\n`).join('')}`;
const LINES = ROWS.map(({ id }) => `${id}\n`).join('');

const convert = define({ options: { folder: option.string() } }, (p, { folder }) => {
  const rows = p.read(csv(join(folder, 'in.csv'), { schema: Row }));
  rows.write(jsonl(join(folder, 'out/rows.jsonl')));
  rows.write(parquet(join(folder, 'out/rows.parquet'), { schema: Row }));
  rows
    .filter(({ id }) => id < 2)
    .map(({ id, note }) => ({ path: `${id}.txt`, text: note }))
    .write(wholeFiles(join(folder, 'out/notes')));
  p.read(text(join(folder, 'in.txt.gz'))).write(text(join(folder, 'out/lines-*.gz'), { shards: 2 }));
});

const readBack = define({ options: { path: option.string() } }, (p, { path }) => ({
  rows: p.read(parquet(path, { schema: Row })),
}));

const committed: number[] = [];
const custom = define({}, (p) =>
  p
    .read(
      defineSource({
        name: 'tens',
        split: () => upTo(5).map((ten) => ({ restriction: { ten } })),
        read: ({ ten }) => upTo(10).map((n) => ten * 10 + n),
      }),
    )
    .write(
      defineSink<number, number, number>({
        name: 'sums',
        begin: () => ({ ticket: 1000, commit: (sums) => void committed.push(...sums), abort: () => {} }),
        open(sum) {
          return { write: (n) => void (sum += n), finish: () => sum };
        },
      }),
    ),
);

const printing = define({}, (p) => p.create(['one', 'two']).write(text('-')));

export const FILES: Feature[] = [
  {
    title: 'Files on a shared file system: text, CSV, JSONL, Parquet, gzip',
    async check({ run, folder }) {
      writeFileSync(join(folder, 'in.csv'), CSV);
      writeFileSync(join(folder, 'in.txt.gz'), gzipSync(LINES));
      const { files } = await run(convert, { folder });
      const read = (name: string) => readFileSync(join(folder, 'out', name));
      const shards = readdirSync(join(folder, 'out')).filter((name) => name.endsWith('.gz'));
      expect(readdirSync(join(folder, 'out')).filter((name) => name.startsWith('.millrace'))).toEqual([]);
      expect(files).toContain(join(folder, 'out/rows.jsonl'));
      expect(read('rows.jsonl').toString()).toBe(ROWS.map((row) => `${JSON.stringify(row)}\n`).join(''));
      expect(shards.map((name) => gunzipSync(read(name))).join('')).toBe(LINES);
      expect(read('notes/1.txt').toString()).toBe(ROWS[1].note);
      expect((await run(readBack, { path: join(folder, 'out/rows.parquet') })).outputs.rows).toEqual(ROWS);
    },
  },
  {
    title: 'Sources and sinks of your own',
    async check({ run }) {
      committed.length = 0;
      await run(custom);
      expect(committed).toEqual(upTo(5).map((ten) => 1000 + total(upTo(10)) + ten * 100));
    },
  },
  {
    title: 'Standard output as a sink',
    async check({ run }) {
      let printed = '';
      const write = jest.spyOn(process.stdout, 'write').mockImplementation(((chunk: Buffer, done?: () => void) => {
        printed += chunk;
        done?.();
        return true;
      }) as never);
      await run(printing).finally(() => write.mockRestore());
      expect(printed).toBe('one\ntwo\n');
    },
  },
];
