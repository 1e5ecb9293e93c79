import { accessSync, constants, lstatSync, mkdirSync, statSync, writeFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { writeAtomicallySync } from '../../base/atomic-write';
import { UsageError } from '../../base/errors';

/** A file about a job, such as its report. Trouble with it is found before the job starts, or else only warned of. */
export class ReportFile {
  readonly name: string;
  isWritten = false;
  readonly #path: string;
  readonly #warn: (message: string) => void;

  constructor(flag: string, name: string, warn: (message: string) => void) {
    this.name = name;
    this.#path = resolve(name);
    this.#warn = warn;
    try {
      if (/^[a-z][\w+.-]+:\/\//i.test(name)) throw new Error('it is not a local path');
      if (/[\\/]$/.test(name) || statSync(this.#path, { throwIfNoEntry: false })?.isDirectory()) {
        throw new Error('it is a folder');
      }
      mkdirSync(dirname(this.#path), { recursive: true });
      accessSync(this.#isReplaceable() ? dirname(this.#path) : this.#path, constants.W_OK);
    } catch (error) {
      throw new UsageError(`Flag ${flag} cannot write ${name}: ${(error as Error).message}.\nName another file.`);
    }
  }

  /** Whoever has the file open sees the old content or the new, and never half. */
  write(content: string): void {
    const draft = `${this.#path}.${process.pid}.tmp`;
    try {
      if (this.#isReplaceable()) writeAtomicallySync(this.#path, content, { draft });
      else writeFileSync(this.#path, content);
      this.isWritten = true;
    } catch (error) {
      this.isWritten = false;
      this.#warn(`Warning: cannot write ${this.name}: ${(error as Error).message}`);
    }
  }

  /** A link or a device is written through. */
  #isReplaceable(): boolean {
    return lstatSync(this.#path, { throwIfNoEntry: false })?.isFile() ?? true;
  }
}
