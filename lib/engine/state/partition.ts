import { Fault } from '../../base/fault';
import type { Wait } from '../../plan/wait';
import type { BlockFileWriter } from '../storage/block-file-writer';
import type { Workspace } from '../storage/workspace';
import type { PartitionState } from '../task';
import type { Clock, OpenCell, Work } from './cell';
import { NUMBER_BYTES, readSortable, sortable, type Bytes, type Run } from './run';
import type { RunReader } from './run-reader';
import { Area, EMPTY_LAYOUT, Space, type SpaceLayout } from './space';

const STATE_VERSION = 1;

interface Layout extends Omit<SpaceLayout, 'runs'> {
  readonly version: number;
  readonly cells: number;
  /** One for each of the state's files. */
  readonly runs: readonly Omit<Run, 'path'>[];
}

/** Cells are also listed by each of these times, so that finding those that are due reads no others. */
const INDEXES = [Area.EventWake, Area.ProcessingWake, Area.Hold] as const;

type Stored = readonly [eventWake: number, processingWake: number, hold: number, data: unknown];

/** The cells of one partition, during one round. */
export class Partition {
  readonly #space: Space;
  readonly #open: OpenCell;
  /** For each index, a time that no entry is below. It spares scans the tombstones of what has fired. */
  readonly #floors: number[];
  #cells: number;
  #runs: readonly Run[] = [];

  constructor(state: PartitionState | undefined, open: OpenCell, reader: RunReader, workspace: Workspace) {
    this.#space = new Space(state ? layoutOf(state) : EMPTY_LAYOUT, reader, workspace);
    this.#open = open;
    this.#cells = (state?.layout as Layout | undefined)?.cells ?? 0;
    this.#floors = [state?.eventWake, state?.processingWake, state?.hold].map((time) => time ?? Infinity);
  }

  /** Lists the cells that were due when it was called, however the partition changes. */
  due({ watermark, processingTime }: Clock): Iterable<Bytes>[] {
    return [watermark, processingTime].map((until, index) => {
      const floor = this.#floors[index];
      if (floor === Infinity || floor > until) return [];
      if (until !== Infinity) this.#floors[index] = Math.floor(until);
      return namesUntil(this.#space.store.keysFrom(INDEXES[index] + sortable(floor)), INDEXES[index], until);
    });
  }

  feed(key: unknown, groups: readonly Iterable<unknown>[]): Work {
    const name = this.#space.codec.encodeKey(key);
    return this.#run(name, key, this.#load(name), groups);
  }

  /** A cell that had input has done what was due, and is left alone. */
  *wake(due: readonly Iterable<Bytes>[], clock: Clock, checkIn: () => Wait): Work {
    for (const names of due) {
      for (const name of names) {
        const stored = this.#load(name);
        if (!stored || (stored[0] > clock.watermark && stored[1] > clock.processingTime)) continue;
        yield* this.#run(name, this.#space.codec.decodeKey(name), stored, undefined);
        const wait = checkIn();
        if (wait) yield wait;
      }
    }
  }

  commit(file: () => BlockFileWriter): void {
    if (this.#cells === 0) this.#space.store.clear();
    this.#runs = this.#space.store.commit(file);
  }

  /** After `commit`, once the file is finished. */
  describe(): PartitionState | undefined {
    if (this.#cells === 0) return undefined;
    const { codec, nextId } = this.#space;
    const runs = this.#runs.map(({ path, ...run }) => run);
    const layout: Layout = { version: STATE_VERSION, cells: this.#cells, shapes: codec.shapes, nextId, runs };
    const [eventWake, processingWake, hold] = INDEXES.map((area, index) => this.#earliest(area, this.#floors[index]));
    return { files: this.#runs.map(({ path }) => path), layout, eventWake, processingWake, hold };
  }

  /** Removes the spill files of a task that failed. */
  abandon(): void {
    this.#space.store.clear();
  }

  #load(name: Bytes): Stored | undefined {
    const bytes = this.#space.store.get(Area.Cell + name);
    return bytes === undefined ? undefined : (this.#space.codec.decode(bytes) as Stored);
  }

  *#run(name: Bytes, key: unknown, stored: Stored | undefined, groups?: readonly Iterable<unknown>[]): Work {
    const { store, codec } = this.#space;
    const cell = this.#open(key, stored?.[3], this.#space);
    yield* cell.run(groups);
    const saved = cell.save();
    const next: Stored | undefined = saved && [saved.eventWake, saved.processingWake, saved.hold, saved.data];
    for (let index = 0; index < INDEXES.length; index++) {
      const before = (stored?.[index] ?? Infinity) as number;
      const after = (next?.[index] ?? Infinity) as number;
      if (after === before) continue;
      if (before !== Infinity) store.delete(INDEXES[index] + sortable(before) + name);
      if (after !== Infinity) store.put(INDEXES[index] + sortable(after) + name, '+');
      this.#floors[index] = Math.min(this.#floors[index], after);
    }
    if (next) store.put(Area.Cell + name, codec.encode(next));
    else if (stored) store.delete(Area.Cell + name);
    this.#cells += Number(saved !== undefined) - Number(stored !== undefined);
  }

  #earliest(area: Area, floor: number): number | undefined {
    if (floor === Infinity) return undefined;
    const [key] = this.#space.store.keysFrom(area + sortable(floor));
    return key?.startsWith(area) ? readSortable(key, 1) : undefined;
  }
}

function* namesUntil(keys: Iterable<Bytes>, area: Area, until: number): Generator<Bytes> {
  for (const key of keys) {
    if (!key.startsWith(area) || readSortable(key, 1) > until) return;
    yield key.slice(1 + NUMBER_BYTES);
  }
}

function layoutOf({ files, layout }: PartitionState): SpaceLayout {
  const { version, runs, shapes, nextId } = layout as Layout;
  if (version !== STATE_VERSION) {
    throw new Fault(`The state in the checkpoint has format version ${version}, not ${STATE_VERSION}.`, {
      hint: 'Another release of Millrace wrote it. Drain the job with that release, and start a new checkpoint.',
      fatal: true,
    });
  }
  return { runs: runs.map((run, index) => ({ ...run, path: files[index] })), shapes, nextId };
}
