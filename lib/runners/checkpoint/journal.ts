import { createHash } from 'node:crypto';
import { appendFile, readFile } from 'node:fs/promises';
import type { Task, TaskResult } from '../../engine/task';

/**
 * The finished tasks of a checkpoint, one to a line: `checksum basis result`. A task's basis is a digest of all that
 * it read. That includes the names of earlier tasks' files, so a task that runs again outdates everything after it.
 */
export class Journal {
  readonly #path: string;
  readonly #results: Map<string, TaskResult>;
  #writing: Promise<void> = Promise.resolve();

  private constructor(path: string, results: Map<string, TaskResult>) {
    this.#path = path;
    this.#results = results;
  }

  /** Lines that a crash tore or damaged are skipped, and their tasks run again. */
  static async open(path: string): Promise<Journal> {
    await appendFile(path, '\n', { mode: 0o600 });
    const results = new Map<string, TaskResult>();
    for (const line of (await readFile(path, 'utf8')).split('\n')) {
      const [, checksum, entry, basis, result] = /^(\w+) ((\w+) (.+))$/s.exec(line) ?? [];
      if (entry && digest(entry) === checksum) results.set(basis, JSON.parse(result) as TaskResult);
    }
    return new Journal(path, results);
  }

  find(task: Task): TaskResult | undefined {
    return this.#results.get(basisOf(task));
  }

  add(task: Task, result: TaskResult): Promise<void> {
    const entry = `${basisOf(task)} ${JSON.stringify(result)}`;
    return (this.#writing = this.#writing.then(() => appendFile(this.#path, `${digest(entry)} ${entry}\n`)));
  }

  async flush(): Promise<void> {
    await this.#writing.catch(() => {});
  }
}

function basisOf({ stage, index, input, partitions, views }: Task): string {
  return digest(JSON.stringify([stage, index, input, partitions, views]));
}

function digest(text: string): string {
  return createHash('sha256').update(text).digest('hex').slice(0, 32);
}
