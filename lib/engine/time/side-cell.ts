import { randomUUID } from 'node:crypto';
import type { Coder } from '../../coders/coder';
import type { ViewId } from '../../plan/nodes';
import type { Window } from '../../plan/stamp';
import type { Wait } from '../../plan/wait';
import { firesOnce, type Windowing } from '../../plan/windowing';
import { isPair } from '../operators/pairs';
import type { Cell, SavedCell, Work } from '../state/cell';
import type { Space } from '../state/space';
import { StoredBag, type SavedBag } from '../state/stored-bag';
import { StoredMap, type SavedMap } from '../state/stored-map';
import type { Workspace } from '../storage/workspace';
import type { ViewSpec } from '../views/open-view';
import { nameOf } from './custom-windows';
import { expiryOf } from './open-window';
import { unpack, type Packed } from './packing';
import type { CellSetting } from './pane-cell';
import type { ViewCache } from './window-views';

export interface AwaitedSide {
  readonly view: ViewId;
  readonly spec: ViewSpec;
  readonly windowing: Windowing;
  readonly windowFor: (end: number) => Window;
}

export interface SideSetting extends CellSetting {
  readonly sides: readonly AwaitedSide[];
  readonly valueCoder: Coder<unknown> | undefined;
  readonly cache: ViewCache;
  readonly workspace: Workspace;
  /** Shows the steps that the root feeds where their side inputs are. */
  readonly enter: (viewOf: (view: ViewId) => unknown) => void;
  readonly checkIn: () => Wait;
}

/** One window of a side input. `latest` has, for each key of a map or member of a set, what its last pane gave. */
interface SideWindow {
  readonly end: number;
  readonly start: number | undefined;
  readonly all: StoredBag;
  readonly latest: StoredMap;
  /** Changes with the contents, and names their view in the cache. */
  version: string;
}

/** Elements whose windows end together. */
interface Queue {
  readonly elements: StoredBag;
  earliest: number;
}

type SavedSide = [
  end: number,
  version: string,
  all: SavedBag | undefined,
  latest: SavedMap | undefined,
  start?: number,
];
type Saved = [sides: SavedSide[][], queues: [end: number, earliest: number, elements: SavedBag][]];

/** A share of a step's input, which waits here for the step's unbounded side inputs, and a copy of those. */
export class SideCell implements Cell {
  readonly #setting: SideSetting;
  readonly #space: Space;
  /** For each side input, by `#idOf` the window. */
  readonly #sides: Map<number | string, SideWindow>[];
  readonly #queues = new Map<number, Queue>();

  constructor(setting: SideSetting, saved: unknown, space: Space) {
    const [sides, queues] = (saved as Saved | undefined) ?? [setting.sides.map(() => []), []];
    this.#setting = setting;
    this.#space = space;
    this.#sides = sides.map(
      (windows, side) => new Map(windows.map((w) => [this.#idOf(side, { start: w[4]!, end: w[0] }), this.#open(w)])),
    );
    for (const [end, earliest, bag] of queues) this.#queues.set(end, { earliest, elements: new StoredBag(space, bag) });
  }

  *run(groups: readonly Iterable<unknown>[] | undefined): Work {
    const [main = [], ...sides] = (groups ?? []) as Iterable<Packed>[];
    sides.forEach((elements, side) => this.#takeSide(side, elements));
    this.#setting.enter((view) => this.#viewOf(view));
    for (const [end, { elements }] of this.#queues) {
      if (!this.#isReady(end)) continue;
      yield* this.#passOrHold(elements as Iterable<Packed>);
      elements.clear();
      this.#queues.delete(end);
    }
    yield* this.#passOrHold(main);
    this.#sides.forEach((windows, side) => {
      for (const [id, { end, all, latest, version }] of windows) {
        if (this.#expiryOf(side, end) > this.#setting.clock.watermark || this.#isAwaited(side, end)) continue;
        all.clear();
        latest.clear();
        windows.delete(id);
        this.#setting.cache.forget(version);
      }
    });
  }

  save(): SavedCell | undefined {
    const { sides, clock } = this.#setting;
    const queues = [...this.#queues];
    const wakes = [
      ...this.#sides.flatMap((windows, side) => [...windows.values()].map(({ end }) => this.#expiryOf(side, end))),
      ...queues.flatMap(([end]) => sides.map(({ windowFor }) => windowFor(end).end)),
    ].filter((time) => time > clock.watermark);
    if (wakes.length === 0) return undefined;
    const data: Saved = [
      this.#sides.map((windows) =>
        [...windows.values()].map((w) => [w.end, w.version, w.all.save(), w.latest.save(), w.start]),
      ),
      queues.map(([end, { earliest, elements }]) => [end, earliest, elements.save()!]),
    ];
    const hold = queues.reduce((least, [, { earliest }]) => Math.min(least, earliest), Infinity);
    return { data, eventWake: wakes.reduce((a, b) => Math.min(a, b)), processingWake: Infinity, hold };
  }

  #takeSide(side: number, elements: Iterable<Packed>): void {
    const { sides, cache } = this.#setting;
    const { spec, windowing } = sides[side];
    const replaces = !firesOnce(windowing);
    const version = randomUUID();
    for (const [element, , start, end] of elements) {
      const id = this.#idOf(side, { start, end });
      if (!this.#sides[side].has(id)) this.#sides[side].set(id, this.#open([end, '', undefined, undefined, start]));
      const window = this.#sides[side].get(id)!;
      cache.forget(window.version);
      window.version = `${version} ${id}`;
      if (replaces && spec.form === 'singleton') window.all.clear();
      const whole = replaces && spec.form === 'map' && spec.decode ? spec.decode(element) : element;
      if (replaces && spec.form === 'map' && isPair(whole)) window.latest.set(whole[0], element);
      else if (replaces && spec.form === 'set') window.latest.set(element, element);
      else window.all.add(element);
    }
  }

  *#passOrHold(elements: Iterable<Packed>): Work {
    const { stamp, emit, valueCoder, checkIn } = this.#setting;
    let count = 0;
    for (const element of elements) {
      const [, timestamp, , end] = element;
      if (this.#isReady(end)) {
        const value = unpack(element, stamp);
        const wait = emit(valueCoder ? valueCoder.decode(value) : value) ?? (++count % 256 ? undefined : checkIn());
        if (wait) yield wait;
        continue;
      }
      if (!this.#queues.has(end)) this.#queues.set(end, { elements: new StoredBag(this.#space), earliest: Infinity });
      const queue = this.#queues.get(end)!;
      queue.elements.add(element);
      if (timestamp > -Infinity) queue.earliest = Math.min(queue.earliest, timestamp);
    }
  }

  /** A side input is ready once its window has ended or, if it fires early, has something. */
  #isReady(end: number): boolean {
    return this.#setting.sides.every(({ windowFor, windowing }, side) => {
      const window = windowFor(end);
      if (window.end <= this.#setting.clock.watermark) return true;
      return windowing.firing.early && this.#sides[side].has(this.#idOf(side, window));
    });
  }

  #isAwaited(side: number, sideEnd: number): boolean {
    return [...this.#queues.keys()].some((end) => this.#setting.sides[side].windowFor(end).end === sideEnd);
  }

  #expiryOf(side: number, end: number): number {
    const { windowing, sides } = this.#setting;
    return expiryOf(end, Math.max(windowing.latenessMs, sides[side].windowing.latenessMs));
  }

  #viewOf(view: ViewId): unknown {
    const { sides, stamp, cache, workspace } = this.#setting;
    const side = sides.findIndex((each) => each.view === view);
    const window = this.#sides[side].get(this.#idOf(side, sides[side].windowFor(stamp.window.end)));
    const elements = {
      *[Symbol.iterator](): Iterator<unknown> {
        yield* window?.all ?? [];
        for (const [, element] of window?.latest ?? []) yield element;
      },
    };
    return cache.get(window?.version ?? view, sides[side].spec, () => elements, workspace);
  }

  /** The end alone tells windows apart, except for a user's own. Version 0.1 stored no start. */
  #idOf(side: number, window: Window): number | string {
    return this.#setting.sides[side].windowing.shape.kind === 'custom' ? nameOf(window) : window.end;
  }

  #open([end, version, all, latest, start]: SavedSide): SideWindow {
    return { start, end, version, all: new StoredBag(this.#space, all), latest: new StoredMap(this.#space, latest) };
  }
}
