import { mapLimited } from '../../../base/map-limited';
import { quoted } from '../../../schema/mismatch';
import type { RowOutput } from '../../format';
import { loadDecoding } from '../library';
import { fillerOf } from './assembly';
import { type LeafBinding, leavesOf, type Member } from './binding';
import { decompressorsFor } from './codecs';
import { decoding } from './damage';
import type { Group, RangedFile } from './footer';
import { type Alarm, LeafCursor } from './leaf-cursor';
import { findMisfit, mayMisfit, printRow } from './misfits';
import { pagesOf } from './pages';
import { generatedRowMaker } from './row-maker';

const BATCH_ROWS = 1024;

/**
 * Emits the rows of one row group. It holds the compressed chunks that it needs, and one decoded page of each.
 * A column that no step uses is left unread, unless it might hold a bad value.
 */
export async function readGroup(
  file: RangedFile,
  group: Group,
  members: readonly Member[],
  context: RowOutput<object>,
): Promise<void> {
  const { neededFields } = context;
  const needed = members.filter(([name]) => neededFields?.includes(name) ?? true);
  const checked = members.filter((member) => needed.includes(member) || mayMisfit(member[1], group.chunks));
  const done = needed.length < members.length ? await emitPruned(file, group, checked, needed, context) : 0;
  // A dead letter holds its whole row, so the first bad value ends the pruning.
  if (done < group.rows) await emitChecked(file, group, members, done, context);
}

/** Returns how many rows it emitted before a misfit came in sight. */
async function emitPruned(
  file: RangedFile,
  group: Group,
  checked: readonly Member[],
  needed: readonly Member[],
  { at, emit }: RowOutput<object>,
): Promise<number> {
  const { alarm, advance, rowAt } = await openBatches(file, group, checked, needed);
  for (let done = 0; done < group.rows; done += BATCH_ROWS) {
    const count = advance(done);
    if (alarm.hasMisfits) return done;
    for (let index = 0; index < count; index++) {
      at(file.name, group.firstRow + done + index + 1);
      const wait = emit(rowAt(index));
      if (wait) await wait;
    }
  }
  return group.rows;
}

async function emitChecked(
  file: RangedFile,
  group: Group,
  members: readonly Member[],
  from: number,
  { at, emit, reject }: RowOutput<object>,
): Promise<void> {
  const { alarm, advance, rowAt } = await openBatches(file, group, members, members);
  for (let done = 0; done < group.rows; done += BATCH_ROWS) {
    const count = advance(done);
    if (done < from) continue;
    for (let index = 0; index < count; index++) {
      at(file.name, group.firstRow + done + index + 1);
      const row = rowAt(index);
      const fault = alarm.hasMisfits ? findMisfit(members, row) : undefined;
      const wait = fault ? reject(printRow(row), fault) : emit(row);
      if (wait) await wait;
    }
  }
}

interface Batches {
  readonly alarm: Alarm;
  /** Decodes the batch that follows `done` rows, and returns its size. */
  readonly advance: (done: number) => number;
  readonly rowAt: (index: number) => object;
}

async function openBatches(
  file: RangedFile,
  group: Group,
  decoded: readonly Member[],
  kept: readonly Member[],
): Promise<Batches> {
  const alarm = { hasMisfits: false };
  const leaves = decoded.flatMap(([, binding]) => leavesOf(binding));
  const cursors = await openCursors(file, group, leaves, alarm);
  const columns = decoded.map(([, binding]) => ({
    part: `the column ${quoted(binding.path)}, in the row group from row ${group.firstRow + 1},`,
    fill: fillerOf(binding, cursors, alarm),
    isUsedUp: (): boolean => leavesOf(binding).every((leaf) => !cursors.get(leaf)!.hasEntry()),
    values: new Array<unknown>(BATCH_ROWS).fill(null),
  }));
  const advance = (done: number): number => {
    const count = Math.min(BATCH_ROWS, group.rows - done);
    for (const { part, fill, isUsedUp, values } of columns) {
      decoding(file.name, part, () => {
        fill(values, count);
        if (done + count === group.rows && !isUsedUp()) throw new Error('it has more values than there are rows');
      });
    }
    return count;
  };
  const keptValues = kept.map((member) => columns[decoded.indexOf(member)].values);
  const names = kept.map(([name]) => name);
  return { alarm, advance, rowAt: generatedRowMaker(names, keptValues) };
}

async function openCursors(
  file: RangedFile,
  { chunks }: Group,
  leaves: readonly LeafBinding[],
  alarm: Alarm,
): Promise<Map<LeafBinding, LeafCursor>> {
  const codecs = leaves.map((leaf) => chunks[leaf.column.index].details.codec);
  const tools = { library: await loadDecoding(), compressors: await decompressorsFor(codecs, file.name) };
  const cursors = await mapLimited(leaves, async (leaf) => {
    const { start, end, details } = chunks[leaf.column.index];
    const pages = pagesOf(await file.read(start, end), leaf.column, details, tools);
    return [leaf, new LeafCursor(pages, leaf, alarm)] as const;
  });
  return new Map(cursors);
}
