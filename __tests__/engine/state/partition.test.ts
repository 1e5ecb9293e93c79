import { mkdtempSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { perform, type OpenCell } from '../../../lib/engine/state/cell';
import { HotState } from '../../../lib/engine/state/hot-state';
import { Partition } from '../../../lib/engine/state/partition';
import { readSortable, sortable, type Run } from '../../../lib/engine/state/run';
import { RunReader } from '../../../lib/engine/state/run-reader';
import { Store, type HotTable, type StoreFiles } from '../../../lib/engine/state/store';
import { Signature } from '../../../lib/engine/storage/block';
import { BlockFileWriter } from '../../../lib/engine/storage/block-file-writer';
import type { PartitionState } from '../../../lib/engine/task';
import { randomInts } from '../../transforms/time/panes';

const folder = mkdtempSync(join(tmpdir(), 'millrace-state-'));
afterAll(() => rmSync(folder, { recursive: true }));

let files = 0;
const newFile = () => new BlockFileWriter(join(folder, `state-${files++}`), Signature.State);
const workspace = (budgetBytes: number) => ({
  coders: [],
  budgetBytes,
  tempPath: () => join(folder, `spill-${files++}`),
});
const bytesOf = (state: PartitionState | undefined) =>
  (state?.layout as { runs: Run[] }).runs.reduce((sum, run) => sum + run.bytes, 0);

test('times keep their order as bytes', () => {
  const times = [-8.64e15, -(2 ** 32) - 1, -(2 ** 32), -1, 0, 1, 255, 256, 2 ** 31, 2 ** 32, 1.7e12, 8.64e15];
  expect(
    times
      .map(sortable)
      .reverse()
      .sort()
      .map((bytes) => readSortable(bytes, 0)),
  ).toEqual(times);
});

test.each([
  [1, 30_000, 'spills'],
  [3, 30_000, 'spills long keys'],
  [4, 1e7, 'stays in memory'],
  [5, 300_000, 'sometimes has no room'],
])('a store holds what a Map does (seed %d, %d bytes: it %s)', (seed, budgetBytes) => {
  const random = randomInts(seed);
  let model = new Map<string, string>();
  const anyKey = () => sortable(random(3000)) + 'k'.repeat(seed === 3 ? random(2) * 5000 : 0);
  let stored: StoreFiles = { logs: [], runs: [] };
  let hot: HotTable | undefined;
  for (let round = 0; round < (seed > 3 ? 45 : 25); round++) {
    const reader = new RunReader(20_000, 4);
    // A worker that is new has no table.
    const store = new Store(stored, reader, workspace(budgetBytes), random(6) ? hot : undefined);
    const found: unknown[][] = [[], []];
    const changed = new Map(model);
    const deletes = round % 40 > 30 ? 9 : 3;
    for (let changes = random(round % 5 ? 30 : 1200); changes > 0; changes--) {
      const [key, value, other] = [anyKey(), `${round}\xff\0`.repeat(1 + random(20)), anyKey()];
      if (random(10) >= deletes) [store.put(key, value), changed.set(key, value)];
      else [store.delete(key), changed.delete(key)];
      [found[0].push(store.get(other)), found[1].push(changed.get(other))];
    }
    const file = newFile();
    const committed = store.commit(
      () => file,
      (bytes) => bytes < budgetBytes / 2,
    );
    file.finish();
    hot = store.hot;
    const from = anyKey();
    expect(found[0]).toEqual(found[1]);
    expect([...store.keysFrom(from)].join()).toBe(
      [...changed.keys()]
        .filter((key) => key >= from)
        .sort()
        .join(),
    );
    reader.close();
    // An attempt whose result is lost leaves its worker a table that is ahead of the files.
    if (random(8)) [stored, model] = [JSON.parse(JSON.stringify(committed)), changed];
  }
  expect(stored.runs.length).toBeLessThan(8);
  expect(stored.logs.length).toBeLessThanOrEqual(32);
  expect(readdirSync(folder).filter((name) => name.startsWith('spill'))).toEqual([]);
});

test('a store whose table is hot reads no file', () => {
  const [reader, file] = [new RunReader(1e6, 4), newFile()];
  const first = new Store({ logs: [], runs: [] }, reader, workspace(1e6));
  first.put('key', 'value');
  const stored = first.commit(
    () => file,
    () => true,
  );
  file.abort();
  expect(new Store(stored, reader, workspace(1e6), first.hot).get('key')).toBe('value');
  expect(() => new Store(stored, reader, workspace(1e6))).toThrow(file.path);
});

test('a worker keeps tables within its budget, and gives up only those that have lain for a minute, the oldest first', () => {
  const [state, hot] = [new HotState(100), { table: { bytes: 40 }, logs: [] } as any];
  [state.keep(1, 0, hot, 0), state.keep(2, 9, hot, 1000)];
  expect(state.makeRoom(40, 59_000)).toBe(false);
  expect(state.makeRoom(40, 70_000)).toBe(true);
  expect([state.take(1, 0), state.take(2, 9), state.take(2, 9)]).toEqual([undefined, hot, undefined]);
});

describe.each([true, false])('a partition of cells that each expire at the time of their key (in logs: %s)', (fits) => {
  async function round(state: PartitionState | undefined, watermark: number, keys: number[]) {
    const opened: unknown[] = [];
    const open: OpenCell = (key) => ({
      *run() {
        opened.push(key);
      },
      save: () =>
        (key as number) <= watermark
          ? undefined
          : { data: 'x'.repeat(50), eventWake: key as number, processingWake: Infinity, hold: Infinity },
    });
    const [reader, file] = [new RunReader(1e6, 8), newFile()];
    const clock = { previous: -Infinity, watermark, processingTime: 0 };
    try {
      const partition = new Partition(state, open, reader, workspace(fits ? 1e8 : 1e6));
      const due = partition.due(clock);
      for (const key of keys) await partition.feed(key, []);
      await perform(partition.wake(due, clock, () => undefined));
      partition.commit(
        () => file,
        () => fits,
      );
      file.finish();
      return { state: partition.describe(), opened, written: statSync(file.path).size };
    } finally {
      reader.close();
    }
  }
  const filled = () =>
    round(
      undefined,
      0,
      Array.from({ length: 20_000 }, (_, n) => n + 1),
    );

  test('a round opens only the cells that have input or are due, and writes only those', async () => {
    const first = await filled();
    const second = await round(first.state, 3, [2, 777]);
    expect([second.opened, second.state?.eventWake]).toEqual([[2, 777, 1, 3], 4]);
    expect(second.written).toBeLessThan(first.written / 1000);
    // A retry starts from the same files.
    expect((await round(first.state, 1, [])).opened).toEqual([1]);
  });

  test('the space of expired cells is freed', async () => {
    const first = await filled();
    let { state } = first;
    for (let watermark = 1000; watermark < 20_000; watermark += 1000) ({ state } = await round(state, watermark, []));
    expect(bytesOf(state)).toBeLessThan(bytesOf(first.state) / 5);
    expect((await round(state, 20_000, [])).state).toBeUndefined();
  });

  test('a damaged file and another format are reported', async () => {
    const state = (await round(undefined, 0, [5])).state!;
    await expect(round({ ...state, layout: { version: 3 } }, 9, [])).rejects.toThrow('format version 3, not 2');
    const bytes = readFileSync(state.files[0]);
    bytes[40] ^= 1;
    writeFileSync(state.files[0], bytes);
    await expect(round(state, 9, [])).rejects.toThrow('is damaged');
  });
});
