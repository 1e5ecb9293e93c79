import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { FileAccess } from '../../lib/fs/systems/file-access';
import { rowConsumer } from '../../lib/plan/batches';
import { ONLY_CHECKPOINT, SINK } from '../../lib/plan/sink';
import { UNWINDOWED } from '../../lib/plan/windowing';
import { SOURCE } from '../../lib/plan/source';

// Drives connectors through their contracts, as the engine does.

const root = mkdtempSync(join(tmpdir(), 'millrace-io-'));
afterAll(() => rmSync(root, { recursive: true, force: true }));

export const folder = () => mkdtempSync(join(root, 'case-'));

export function file(content, name = 'in.csv', parent = folder()) {
  const path = join(parent, name);
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, content);
  return path;
}

export const files = new FileAccess();
const viaJson = (value) => JSON.parse(JSON.stringify(value));

export async function split(
  source,
  { desiredSplits = 1, maxSplitBytes = 1 << 25, tempDir = root, signal = new AbortController().signal } = {},
) {
  return viaJson(await source[SOURCE].split({ desiredSplits, maxSplitBytes, tempDir, signal, files }));
}

/** Rows, and rejected records as `{ line, record, message, hint }`. What is skipped is counted in `skipped`. */
export async function readSplits(
  source,
  splits,
  { chunkBytes = undefined, shortcut = undefined, skipped = {}, wanted = undefined } = {},
) {
  const rows = [];
  const marks = [];
  for (const { restriction } of splits) {
    const output = {
      emit: (row) => void rows.push(row),
      batches: wanted && ((fields) => rowConsumer(wanted(fields), output.emit)),
      reject: (record, error) => void marks.push({ record, error, mark: reader.mark() }),
      skip: (what, count = 1) => void (skipped[what] = (skipped[what] ?? 0) + count),
      checkIn: () => undefined,
      signal: new AbortController().signal,
      files,
    };
    const reader = source[SOURCE].open(
      { ...restriction, chunkBytes: chunkBytes ?? restriction.chunkBytes },
      output,
      shortcut,
    );
    await reader.read();
  }
  const rejected = [];
  for (const { record, error, mark } of marks) {
    rejected.push({ ...(await mark()), record, message: error.message, hint: error.hint });
  }
  return { rows, rejected };
}

export const read = async (source, options = {}) => readSplits(source, await split(source, options), options);

export async function rowsOf(source, options = {}) {
  const { rows, rejected } = await read(source, options);
  expect(rejected).toEqual([]);
  return rows;
}

const outcome = (promise) =>
  promise.catch((error) => {
    if (error.name !== 'DataError') throw error;
    return { fault: { message: error.message, hint: error.hint, ...error.position } };
  });

/** Reads with a split boundary, and then a buffer boundary, at every byte. All must agree; returns what they gave. */
export async function readEveryWay(source) {
  const whole = await outcome(read(source));
  const splits = await split(source).catch(() => []);
  const size = splits.reduce((sum, { bytes }) => sum + bytes, 0);
  for (let bytes = 1; bytes <= size; bytes++) {
    expect(await outcome(read(source, { maxSplitBytes: bytes }))).toEqual(whole);
    expect(await outcome(readSplits(source, splits, { chunkBytes: bytes }))).toEqual(whole);
  }
  return whole;
}

/** Begins a sink for a bounded input, and passes on to its commit what it prepared. */
export async function begin(sink, options = {}) {
  const committer = await sink[SINK].begin({
    files,
    windowing: UNWINDOWED,
    signal: new AbortController().signal,
    ...options,
  });
  let pending;
  return {
    ticket: committer.ticket,
    filesOf: committer.filesOf,
    prepare: async (parts) => void (pending = await committer.prepare(ONLY_CHECKPOINT, parts)),
    commit: () => committer.commit(ONLY_CHECKPOINT, pending).then((written) => committer.close().then(() => written)),
    abort: () => committer.close(),
  };
}

/** Opens a transaction and writes each list as one part. */
export async function stage(sink, ...lists) {
  const transaction = await begin(sink);
  const counters = {};
  const refused = [];
  const parts = [];
  const count = (name, amount) => (counters[name] = (counters[name] ?? 0) + amount);
  for (const [index, list] of lists.entries()) {
    const writer = sink[SINK].open(viaJson(transaction.ticket), { attemptId: `a${index}`, count, files });
    await writer.ready;
    for (const element of list) {
      let wait;
      try {
        wait = writer.write(element);
      } catch (error) {
        refused.push(error);
      }
      if (wait) await wait;
    }
    parts.push(viaJson(await writer.finish()));
  }
  return { transaction, parts, counters, refused };
}

export async function write(sink, ...lists) {
  const { transaction, parts, counters, refused } = await stage(sink, ...lists);
  await transaction.prepare(parts);
  return { files: await transaction.commit(), counters, refused: refused.map((error) => error.message) };
}
