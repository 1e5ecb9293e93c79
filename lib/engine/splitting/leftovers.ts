import type { Coder } from '../../coders/coder';
import type { HandOver } from '../../plan/element-fn';
import type { Wait } from '../../plan/wait';
import type { Attempt } from '../attempt';
import { ElementWriter } from '../storage/element-file';
import type { Splitting, TaskInput } from '../task';
import { pack } from '../time/packing';
import { Pace } from './pace';

/** Splits a running task after a reshuffle: what is left of its elements is dealt out to files, each for a new task. */
export class Leftovers implements HandOver {
  readonly pieces: number;
  readonly #attempt: Attempt;
  readonly #pace: Pace;
  readonly #coder: Coder<unknown> | undefined;
  readonly #hasStamps: boolean;
  readonly #writers: ElementWriter[] = [];
  #isSplit = false;
  #dealt = 0;
  /** Of the present stride. */
  #left = 0;

  constructor(attempt: Attempt, splitting: Splitting, coder: Coder<unknown> | undefined, hasStamps: boolean) {
    this.pieces = splitting.pieces;
    this.#attempt = attempt;
    this.#pace = new Pace(splitting);
    this.#coder = coder;
    this.#hasStamps = hasStamps;
  }

  /** Pushes the element, unless the task has been split. */
  offer(element: unknown, push: (element: unknown) => Wait): Wait {
    if (!this.#isSplit && --this.#left > 0) return push(element);
    if (this.#isSplit || this.#pace.shouldSplit()) return void this.add(element);
    this.#left = this.#pace.stride;
    return this.#pace.time(1, () => push(element));
  }

  isWanted(): boolean {
    return this.#pace.isWanted();
  }

  add(element: unknown): void {
    const attempt = this.#attempt;
    const piece = this.#dealt++ % this.pieces;
    const value = this.#coder ? this.#coder.encode(element) : element;
    this.#isSplit = true;
    this.#writers[piece] ??= new ElementWriter(attempt.pathFor(`rest-${piece}`), attempt.workspace.coders);
    this.#writers[piece].add(this.#hasStamps ? pack(value, attempt.stamp) : value);
  }

  finish(): TaskInput[] {
    return this.#writers.map((writer) => ({ kind: 'stored', paths: [writer.finish().path] }));
  }

  abort(): void {
    for (const writer of this.#writers) writer.abort();
  }
}
