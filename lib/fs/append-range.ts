import { open, type FileHandle } from 'node:fs/promises';

const BLOCK_BYTES = 512 * 1024;

/** Copies ranges of files to the end of another. It reads one block while it writes the last, and reuses both. */
export class RangeAppender {
  readonly #target: FileHandle;
  #blocks: Buffer[] | undefined;

  constructor(target: FileHandle) {
    this.#target = target;
  }

  async append(path: string, start: number, end: number): Promise<void> {
    const blocks = (this.#blocks ??= [Buffer.allocUnsafeSlow(BLOCK_BYTES), Buffer.allocUnsafeSlow(BLOCK_BYTES)]);
    const source = await open(path, 'r');
    try {
      let filled: Buffer = blocks[0].subarray(0, 0);
      for (let at = start; at < end; at += filled.length) {
        const [block] = blocks.reverse();
        const reading = source.read(block, 0, Math.min(BLOCK_BYTES, end - at), at);
        const [{ bytesRead }] = await Promise.all([reading, this.#write(filled)]);
        if (bytesRead === 0) throw new Error(`${path} ends after ${at} bytes, not ${end}`);
        filled = block.subarray(0, bytesRead);
      }
      await this.#write(filled);
    } finally {
      await source.close();
    }
  }

  async #write(bytes: Buffer): Promise<void> {
    for (let at = 0; at < bytes.length;) at += (await this.#target.write(bytes, at)).bytesWritten;
  }
}
