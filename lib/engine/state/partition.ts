import { Fault } from '../../base/fault';
import type { Wait } from '../../plan/wait';
import type { BlockFileWriter } from '../storage/block-file-writer';
import type { Workspace } from '../storage/workspace';
import type { PartitionState } from '../task';
import { OWN_DEPTH, perform, type Cell, type Clock, type OpenCell, type Work } from './cell';
import { NUMBER_BYTES, readSortable, sortable, type Bytes, type KeyRange, type Run } from './run';
import type { RunReader } from './run-reader';
import { Area, EMPTY_LAYOUT, Space, type SpaceLayout } from './space';
import type { HotTable, StoreFiles } from './store';

/** Version 1 had no logs. */
const STATE_VERSION = 2;

interface Layout extends Pick<SpaceLayout, 'shapes' | 'nextId'> {
  readonly version: number;
  readonly cells: number;
  /** One for each of the state's files. The first `logs` of them are logs. */
  readonly runs: readonly Omit<Run, 'path'>[];
  readonly logs?: number;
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
  /** Whether the earliest entry may be later than that. */
  readonly #isFloorLoose = INDEXES.map(() => false);
  #cells: number;
  #files: StoreFiles = EMPTY_LAYOUT;

  constructor(
    state: PartitionState | undefined,
    open: OpenCell,
    reader: RunReader,
    workspace: Workspace,
    hot?: HotTable,
  ) {
    this.#space = new Space(state ? layoutOf(state) : EMPTY_LAYOUT, reader, workspace, hot);
    this.#open = open;
    this.#cells = (state?.layout as Layout | undefined)?.cells ?? 0;
    this.#floors = [state?.eventWake, state?.processingWake, state?.hold].map((time) => time ?? Infinity);
  }

  /** Lists the cells that were due when it was called, however the partition changes. */
  due({ watermark, processingTime }: Clock): Iterable<Bytes>[] {
    return [watermark, processingTime].map((until, index) => {
      const floor = this.#floors[index];
      if (floor === Infinity || floor > until) return [];
      this.#isFloorLoose[index] = true;
      if (until !== Infinity) this.#floors[index] = Math.floor(until);
      return namesUntil(this.#space.store.keysFrom(INDEXES[index] + sortable(floor)), INDEXES[index], until);
    });
  }

  feed(key: unknown, groups: readonly Iterable<unknown>[]): Wait {
    const name = this.#space.codec.cellKey(Area.Cell, key);
    return this.#run(name, key, this.#load(name), groups);
  }

  /** A cell that had input has done what was due, and is left alone. */
  *wake(due: readonly Iterable<Bytes>[], clock: Clock, checkIn: () => Wait): Work {
    const { codec } = this.#space;
    for (const names of due) {
      for (const encoded of names) {
        const key = codec.decodeKey(encoded);
        const name = codec.cellKey(Area.Cell, key);
        const stored = this.#load(name);
        if (!stored || (stored[0] > clock.watermark && stored[1] > clock.processingTime)) continue;
        const wait = this.#run(name, key, stored, undefined) ?? checkIn();
        if (wait) yield wait;
      }
    }
  }

  /** Gives the table for the next round, if it `fits`. */
  commit(file: () => BlockFileWriter, fits: (bytes: number) => boolean): HotTable | undefined {
    const { store } = this.#space;
    if (this.#cells === 0) store.clear();
    this.#files = store.commit(file, fits);
    return store.hot;
  }

  /** After `commit`, once the file is finished. */
  describe(): PartitionState | undefined {
    if (this.#cells === 0) return undefined;
    const { codec, nextId } = this.#space;
    const all = [...this.#files.logs, ...this.#files.runs];
    const [runs, logs] = [all.map(({ path, ...run }) => run), this.#files.logs.length];
    const layout: Layout = { version: STATE_VERSION, cells: this.#cells, shapes: codec.shapes, nextId, runs, logs };
    const [eventWake, processingWake, hold] = INDEXES.map((_, index) => this.#earliest(index));
    return { files: all.map(({ path }) => path), layout, eventWake, processingWake, hold };
  }

  /** Removes the spill files of a task that failed. */
  abandon(): void {
    this.#space.store.clear();
  }

  #load(name: KeyRange): Stored | undefined {
    const entry = this.#space.store.find(name);
    return entry && (this.#space.codec.valueIn(entry) as Stored);
  }

  #run(name: KeyRange, key: unknown, stored: Stored | undefined, groups?: readonly Iterable<unknown>[]): Wait {
    const cell = this.#open(key, stored?.[3], this.#space);
    const wait = perform(cell.run(groups));
    return wait ? wait.then(() => this.#save(name, stored, cell)) : this.#save(name, stored, cell);
  }

  #save(name: KeyRange, stored: Stored | undefined, cell: Cell): undefined {
    const { store, codec } = this.#space;
    const saved = cell.save();
    const next: Stored | undefined = saved && [saved.eventWake, saved.processingWake, saved.hold, saved.data];
    for (let index = 0; index < INDEXES.length; index++) {
      const before = (stored?.[index] ?? Infinity) as number;
      const after = (next?.[index] ?? Infinity) as number;
      if (after !== before) this.#relist(name, index, before, after);
    }
    if (next) {
      const { chunk, position } = codec.write(next, 1 + OWN_DEPTH);
      store.set(name, chunk, 0, position);
    } else if (stored) store.set(name, name.chunk, 0, 0);
    this.#cells += Number(saved !== undefined) - Number(stored !== undefined);
  }

  #relist({ chunk, keyEnd }: KeyRange, index: number, before: number, after: number): void {
    const { store } = this.#space;
    const name = chunk.bytes.latin1Slice(1, keyEnd);
    if (before !== Infinity) store.delete(INDEXES[index] + sortable(before) + name);
    if (after !== Infinity) store.put(INDEXES[index] + sortable(after) + name, '+');
    if (before <= this.#floors[index]) this.#isFloorLoose[index] = true;
    this.#floors[index] = Math.min(this.#floors[index], after);
  }

  #earliest(index: number): number | undefined {
    const [area, floor] = [INDEXES[index], this.#floors[index]];
    if (floor === Infinity) return undefined;
    if (!this.#isFloorLoose[index]) return floor;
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
  const { version, runs, logs = 0, shapes, nextId } = layout as Layout;
  if (version > STATE_VERSION) {
    throw new Fault(`The state in the checkpoint has format version ${version}, not ${STATE_VERSION}.`, {
      hint: 'Another release of Millrace wrote it. Drain the job with that release, and start a new checkpoint.',
      fatal: true,
    });
  }
  const all = runs.map((run, index) => ({ ...run, path: files[index] }));
  return { logs: all.slice(0, logs), runs: all.slice(logs), shapes, nextId };
}
