import { randomBytes } from 'node:crypto';
import { rmSync } from 'node:fs';
import { join } from 'node:path';

/** Names the files in which the driver hands data to a task, so that a second attempt reads the same. */
export class PayloadFiles {
  readonly #prefix: string;
  #count = 0;
  #sent: string | undefined;

  constructor(tempDir: string) {
    this.#prefix = join(tempDir, `payload-${randomBytes(6).toString('hex')}-`);
  }

  newPath(): string {
    return this.#prefix + this.#count++;
  }

  /** The one that was sent before has been read. */
  send(path: string | undefined): void {
    if (this.#sent !== undefined) rmSync(this.#sent, { force: true });
    this.#sent = path;
  }
}
