import { link, readFile, rename, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { errorCode } from './file-fault';

const SHARD_NUMBER = /^\d{5,}-of-\d{5,}$/;

/** The names that a pattern such as `part-*.csv` gives. A hidden record lists those that it wrote. */
export class ShardNames {
  readonly record: string;
  readonly #prefix: string;
  readonly #suffix: string;

  constructor(pattern: string) {
    [this.#prefix, this.#suffix] = pattern.split('*');
    this.record = `.${this.#prefix}@${this.#suffix}.shards`;
  }

  names(count: number): string[] {
    const padded = (number: number): string => String(number).padStart(5, '0');
    return Array.from({ length: count }, (_, at) => `${this.#prefix}${padded(at)}-of-${padded(count)}${this.#suffix}`);
  }

  parseRecord(text: string): string[] {
    return text.split('\n').filter((name) => {
      const number = name.slice(this.#prefix.length, name.length - this.#suffix.length);
      return SHARD_NUMBER.test(number) && name === this.#prefix + number + this.#suffix;
    });
  }
}

/** The shards of a pattern in one folder of this machine. */
export class ShardSet extends ShardNames {
  readonly #folder: string;
  readonly #record: string;

  constructor(folder: string, pattern: string) {
    super(pattern);
    this.#folder = folder;
    this.#record = join(folder, this.record);
  }

  /** Moves `files` into place as the whole set. If that fails, the earlier set is put back. */
  async replace(files: readonly string[], staging: string): Promise<void> {
    const names = this.names(files.length);
    const earlier = await this.#recorded();
    const undo: (() => Promise<void>)[] = [];
    // Recorded first, so that the next run can clear up after a crash at any point.
    await this.#writeRecord([...new Set([...earlier, ...names])], staging);
    try {
      for (const [index, name] of names.entries()) {
        const [target, backup] = [join(this.#folder, name), join(staging, `backup-${index}`)];
        const restore = await link(target, backup).then(
          () => (): Promise<void> => rename(backup, target),
          (error: unknown) => (errorCode(error) === 'ENOENT' ? (): Promise<void> => rm(target) : undefined),
        );
        await rename(files[index], target);
        if (restore) undo.push(restore);
      }
    } catch (error) {
      undo.push(() => (earlier.length > 0 ? this.#writeRecord(earlier, staging) : rm(this.#record)));
      for (const step of undo) await step().catch(() => undefined);
      throw error;
    }
    const current = new Set(names);
    for (const name of earlier) if (!current.has(name)) await rm(join(this.#folder, name), { force: true });
    await this.#writeRecord(names, staging);
  }

  async #recorded(): Promise<string[]> {
    const text = await readFile(this.#record, 'utf8').catch((error: unknown) => {
      if (errorCode(error) === 'ENOENT') return '';
      throw error;
    });
    return this.parseRecord(text);
  }

  async #writeRecord(names: readonly string[], staging: string): Promise<void> {
    const draft = join(staging, 'shards');
    await writeFile(draft, names.map((name) => `${name}\n`).join(''));
    await rename(draft, this.#record);
  }
}
