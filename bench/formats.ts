// Compares Millrace's CSV and JSONL code with fast-csv and JSON: npx tsx bench/formats.ts, after npm run build.
// Each side reads or writes the same file on one thread, and must give the same rows or bytes.
import { deepStrictEqual, ok } from 'node:assert';
import { createReadStream, createWriteStream, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { finished } from 'node:stream/promises';
import { parse, writeToStream } from 'fast-csv';
import type { Sink } from '../lib/plan/sink';
import type { Source } from '../lib/plan/source';
import { UNWINDOWED } from '../lib/plan/windowing';

// The built files are what users run. Their imports are plain properties, where those of tsx are getters.
const load = createRequire(__filename);
const { FileAccess } = load('../dist/lib/fs/systems/file-access') as typeof import('../lib/fs/systems/file-access');
const { csv } = load('../dist/lib/formats/csv/csv') as typeof import('../lib/connectors/files/csv');
const { jsonl } = load('../dist/lib/formats/jsonl/jsonl') as typeof import('../lib/connectors/files/jsonl');
const sinks = load('../dist/lib/plan/sink') as typeof import('../lib/plan/sink');
const sources = load('../dist/lib/plan/source') as typeof import('../lib/plan/source');

const ROWS = 50_000;
const ROUNDS = 7;

type Emit = (row: unknown) => undefined;
type Reader = (emit: Emit) => unknown;

const folder = mkdtempSync(join(tmpdir(), 'millrace-formats-'));
const files = new FileAccess();
const { signal } = new AbortController();
const results: Record<string, Record<string, number>> = {};

const samples: Record<string, (i: number) => object> = {
  flat: (i) => ({ id: i * 7919, owner: `owner ${i}`, city: i % 10 ? 'Leeds' : 'Zürich', price: (i % 9999) / 100 }),
  quoted: (i) => ({ id: i, body: `Said "${i}", and then${' went on and on,'.repeat(i % 16)} at length` }),
  nested: (i) => ({
    time: new Date(1.7e12 + i * 250).toISOString(),
    user: { id: `user-${i}`, plan: i % 3 ? 'free' : 'team' },
    request: { method: 'GET', path: `/api/items/${i % 5000}`, agent: i % 5 ? 'curl/8.5.0' : 'probe "eu"' },
    response: { status: 200, bytes: i * 3, seconds: (i % 4000) / 1000 },
    tags: ['web', `v${i % 9}`, 'beta'].slice(i % 4),
  }),
};

async function read(source: Source<unknown>, emit: Emit): Promise<void> {
  const connector = source[sources.SOURCE];
  const context = {
    files,
    signal,
    desiredSplits: 1,
    maxSplitBytes: Infinity,
    tempDir: folder,
    cleanUp: (): void => {},
  };
  const reject = (_record: string, error: Error): never => {
    throw error;
  };
  for (const { restriction } of await connector.split(context)) {
    await connector
      .open(restriction, {
        files,
        emit,
        reject,
        skip: () => undefined,
        checkIn: () => undefined,
        signal: new AbortController().signal,
      })
      .read();
  }
}

async function write(sink: Sink<object>, rows: readonly object[]): Promise<void> {
  const connector = sink[sinks.SINK];
  const transaction = await connector.begin({ files, windowing: UNWINDOWED, signal: new AbortController().signal });
  const writer = connector.open(transaction.ticket, { files, attemptId: 'only', count: () => undefined });
  for (const row of rows) {
    const wait = writer.write(row);
    if (wait) await wait;
  }
  await transaction.commit(
    sinks.ONLY_CHECKPOINT,
    await transaction.prepare(sinks.ONLY_CHECKPOINT, [await writer.finish()]),
  );
}

async function cpuNanosecondsEach(action: () => unknown): Promise<number> {
  const times: number[] = [];
  for (let round = 0; round < ROUNDS; round++) {
    const before = process.cpuUsage();
    await action();
    const { user, system } = process.cpuUsage(before);
    times.push(Math.round(((user + system) * 1000) / ROWS));
  }
  return times.sort((a, b) => a - b)[ROUNDS >> 1];
}

async function compare(name: string, ours: () => unknown, theirs: () => unknown): Promise<void> {
  const [own, other] = [await cpuNanosecondsEach(ours), await cpuNanosecondsEach(theirs)];
  results[name] = { 'Millrace ns': own, 'other ns': other, 'times as fast': Number((other / own).toFixed(1)) };
}

async function compareReaders(name: string, ours: Reader, theirs: Reader): Promise<void> {
  const ignore: Emit = () => undefined;
  await compare(
    name,
    () => ours(ignore),
    () => theirs(ignore),
  );
  const rows: unknown[][] = [[], []];
  await ours((row) => void rows[0].push(row));
  await theirs((row) => void rows[1].push(row));
  deepStrictEqual(rows[0], rows[1]);
}

async function compareCsv(sample: string, rows: object[]): Promise<void> {
  const [path, otherPath] = [join(folder, 'ours.csv'), join(folder, 'theirs.csv')];
  const file = csv(path);
  await compare(
    `write ${sample} CSV, against fast-csv`,
    () => write(file, rows),
    () => finished(writeToStream(createWriteStream(otherPath), rows, { headers: true, includeEndRowDelimiter: true })),
  );
  ok(readFileSync(path).equals(readFileSync(otherPath)));
  await compareReaders(
    `read ${sample} CSV, against fast-csv`,
    (emit) => read(file, emit),
    (emit) =>
      finished(
        createReadStream(path)
          .pipe(parse({ headers: true }))
          .on('data', emit),
      ),
  );
}

async function compareJsonl(sample: string, rows: object[]): Promise<void> {
  const [path, otherPath] = [join(folder, 'ours.jsonl'), join(folder, 'theirs.jsonl')];
  const file = jsonl<object>(path);
  await compare(
    `write ${sample} JSONL, against JSON.stringify`,
    () => write(file, rows),
    () => writeFileSync(otherPath, `${rows.map((row) => JSON.stringify(row)).join('\n')}\n`),
  );
  ok(readFileSync(path).equals(readFileSync(otherPath)));
  await compareReaders(
    `read ${sample} JSONL, against JSON.parse`,
    (emit) => read(file, emit),
    (emit) => {
      for (const line of readFileSync(path, 'utf8').split('\n')) if (line !== '') emit(JSON.parse(line));
    },
  );
}

async function main(): Promise<void> {
  for (const [sample, make] of Object.entries(samples)) {
    const rows = Array.from({ length: ROWS }, (_, i) => make(i));
    if (sample !== 'nested') await compareCsv(sample, rows);
    await compareJsonl(sample, rows);
  }
  console.table(results);
}

void main().finally(() => rmSync(folder, { recursive: true }));
