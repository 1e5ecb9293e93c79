import { appendFile, readFile } from 'node:fs/promises';
import type { Task, TaskResult } from '../../engine/task';
import { digest } from './folder';

export interface Entry {
  readonly result: TaskResult;
  /** A digest of the files that the result names. */
  readonly content: string;
}

/**
 * The finished tasks of a checkpoint, one to a line: `checksum basis entry`. A task's basis is a digest of all that
 * it read. That includes the names of earlier tasks' files, so a task that runs again outdates everything after it.
 */
export class Journal {
  readonly #path: string;
  readonly #entries: Map<string, Entry>;
  #writing: Promise<void> = Promise.resolve();

  private constructor(path: string, entries: Map<string, Entry>) {
    this.#path = path;
    this.#entries = entries;
  }

  /** Lines that a crash tore or damaged are skipped, and their tasks run again. */
  static async open(path: string): Promise<Journal> {
    await appendFile(path, '\n', { mode: 0o600 });
    const entries = new Map<string, Entry>();
    for (const line of (await readFile(path, 'utf8')).split('\n')) {
      const [, checksum, text, basis, entry] = /^(\w+) ((\w+) (.+))$/s.exec(line) ?? [];
      if (text && digest(text) === checksum) entries.set(basis, JSON.parse(entry) as Entry);
    }
    return new Journal(path, entries);
  }

  /** Whether earlier runs left nothing. */
  get isEmpty(): boolean {
    return this.#entries.size === 0;
  }

  find(task: Task): Entry | undefined {
    return this.#entries.get(basisOf(task));
  }

  /** `flush` waits for `makeEntry` too. */
  add(task: Task, makeEntry: () => Promise<Entry | undefined>): Promise<void> {
    return (this.#writing = this.#writing.then(makeEntry).then(async (entry) => {
      const text = `${basisOf(task)} ${JSON.stringify(entry)}`;
      if (entry) await appendFile(this.#path, `${digest(text)} ${text}\n`);
    }));
  }

  async flush(): Promise<void> {
    await this.#writing.catch(() => {});
  }
}

function basisOf({ stage, index, input, partitions, views }: Task): string {
  return digest(JSON.stringify([stage, index, input, partitions, views]));
}
