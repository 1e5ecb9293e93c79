import { ByteWriter } from '../../coders/byte-writer';
import { estimateBytes } from '../../coders/estimate';
import { ValueDecoder } from '../../coders/value-decoder';
import { ValueEncoder } from '../../coders/value-encoder';
import { discardFile } from './block-file-writer';
import { ELEMENT_BLOCK_BYTES, ElementWriter, readElements } from './element-file';
import type { Workspace } from './workspace';

/** The heap holds garbage beside the elements, so they get only part of the budget. */
const HELD_SHARE = 0.5;
/** An element's place in the array, and in the copies that growing and sorting it make. */
const SLOT_BYTES = 24;
const MAX_FAN_IN = 128;

/** A stable sort that writes sorted runs to disk when the elements outgrow the budget, and merges them. */
export class Sorter {
  readonly #compare: Compare;
  readonly #workspace: Workspace;
  readonly #scratch = new ByteWriter(64 * 1024);
  readonly #encoder: ValueEncoder;
  readonly #decoder: ValueDecoder;
  #held: unknown[] = [];
  #heldBytes = 0;
  #largestBytes = 0;
  #runs: string[] = [];

  constructor(compare: Compare, workspace: Workspace) {
    this.#compare = compare;
    this.#workspace = workspace;
    this.#encoder = new ValueEncoder(this.#scratch, workspace.coders);
    this.#decoder = new ValueDecoder(workspace.coders);
  }

  /** Holds a decoded copy, which has no groups that could expire and no strings that keep their parents alive. */
  add(element: unknown): void {
    const scratch = this.#scratch;
    scratch.reset();
    this.#encoder.write(element);
    const copy = this.#decoder.read(scratch.chunk, 0, this.#encoder.table.shapes);
    const bytes = SLOT_BYTES + Math.max(scratch.position, estimateBytes(copy));
    this.#held.push(copy);
    this.#heldBytes += bytes;
    if (bytes > this.#largestBytes) this.#largestBytes = bytes;
    if (this.#heldBytes > this.#workspace.budgetBytes * HELD_SHARE) this.#spill();
  }

  /** Empties the sorter. Its spill files are removed when the iteration ends. */
  sorted(): IterableIterator<unknown> {
    if (this.#runs.length === 0) return this.#takeSorted().values();
    if (this.#held.length > 0) this.#spill();
    const bytesForARun = ELEMENT_BLOCK_BYTES + 2 * this.#largestBytes;
    const affordable = Math.floor((this.#workspace.budgetBytes * HELD_SHARE) / bytesForARun);
    const fanIn = Math.max(2, Math.min(MAX_FAN_IN, affordable));
    let runs = this.#runs;
    this.#runs = [];
    while (runs.length > fanIn) runs = this.#mergePass(runs, fanIn);
    return this.#merge(runs);
  }

  #takeSorted(): unknown[] {
    const held = this.#held;
    this.#held = [];
    this.#heldBytes = 0;
    if (!held.includes(undefined)) return held.sort(this.#compare);
    // Array.prototype.sort puts undefined last without asking the comparator.
    return [...held.keys()].sort((a, b) => this.#compare(held[a], held[b])).map((position) => held[position]);
  }

  #spill(): void {
    this.#runs.push(this.#writeRun(this.#takeSorted()));
  }

  /** Merges neighbours, which keeps the sort stable, and stops as soon as one last merge can take the rest. */
  #mergePass(runs: readonly string[], fanIn: number): string[] {
    const merged: string[] = [];
    let at = 0;
    while (at < runs.length - 1 && merged.length + runs.length - at > fanIn) {
      merged.push(this.#writeRun(this.#merge(runs.slice(at, (at += fanIn)))));
    }
    return [...merged, ...runs.slice(at)];
  }

  *#merge(runs: readonly string[]): Generator<unknown> {
    try {
      const readers = runs.map((path) => readElements(path, this.#workspace.coders));
      yield* mergeRuns(readers, this.#compare);
    } finally {
      for (const path of runs) discardFile(path);
    }
  }

  #writeRun(elements: Iterable<unknown>): string {
    const writer = new ElementWriter(this.#workspace.tempPath(), this.#workspace.coders);
    try {
      for (const element of elements) writer.add(element);
      const { path, bytes } = writer.finish();
      this.#workspace.spilled?.(bytes);
      return path;
    } catch (error) {
      writer.abort();
      throw error;
    }
  }
}

type Compare = (a: unknown, b: unknown) => number;

interface Head {
  value: unknown;
  readonly rank: number;
  readonly rest: Iterator<unknown>;
}

/** Merges sorted runs through a binary heap. Of equal elements, those of an earlier run come first. */
function* mergeRuns(runs: readonly Iterator<unknown>[], compare: Compare): Generator<unknown> {
  const heap: Head[] = [];
  runs.forEach((rest, rank) => {
    const first = rest.next();
    if (!first.done) heap.push({ value: first.value, rank, rest });
  });
  for (let at = (heap.length >> 1) - 1; at >= 0; at--) siftDown(heap, at, compare);
  while (heap.length > 0) {
    const least = heap[0];
    yield least.value;
    const next = least.rest.next();
    if (next.done) {
      heap[0] = heap[heap.length - 1];
      heap.pop();
    } else {
      least.value = next.value;
    }
    if (heap.length > 1) siftDown(heap, 0, compare);
  }
}

function siftDown(heap: Head[], at: number, compare: Compare): void {
  const head = heap[at];
  for (let child = at * 2 + 1; child < heap.length; child = at * 2 + 1) {
    if (child + 1 < heap.length && precedes(heap[child + 1], heap[child], compare)) child++;
    if (!precedes(heap[child], head, compare)) break;
    heap[at] = heap[child];
    at = child;
  }
  heap[at] = head;
}

function precedes(a: Head, b: Head, compare: Compare): boolean {
  return (compare(a.value, b.value) || a.rank - b.rank) < 0;
}
