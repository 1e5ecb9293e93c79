import { rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Splitting } from '../../engine/task';

/** A task is split only once it has run for a second, so a shorter wait would gain little. */
const DELAY_MS = 200;
const PIECES_PER_WORKER = 2;

/** Keeps a file in being for as long as the job has fewer tasks than workers. Running tasks look for it. */
export class IdleFlag {
  readonly splitting: Splitting;
  readonly #workers: number;
  #tasks = 0;
  #isUp = false;
  #timer: NodeJS.Timeout | undefined;
  #changing: Promise<void> = Promise.resolve();

  constructor(folder: string, workers: number) {
    this.splitting = { idleFlag: join(folder, 'idle'), pieces: PIECES_PER_WORKER * workers };
    this.#workers = workers;
  }

  async during<Result>(task: Promise<Result>): Promise<Result> {
    this.#count(1);
    return task.finally(() => this.#count(-1));
  }

  #count(change: number): void {
    this.#tasks += change;
    clearTimeout(this.#timer);
    if (this.#tasks > 0 && this.#tasks < this.#workers)
      this.#timer = setTimeout(() => this.#set(true), DELAY_MS).unref();
    else this.#set(false);
  }

  /** It is only a hint, so a failure to give it is none of the job's. */
  #set(isUp: boolean): void {
    if (isUp === this.#isUp) return;
    const { idleFlag } = this.splitting;
    this.#isUp = isUp;
    this.#changing = this.#changing.then(() => (isUp ? writeFile(idleFlag, '') : rm(idleFlag))).catch(() => {});
  }
}
