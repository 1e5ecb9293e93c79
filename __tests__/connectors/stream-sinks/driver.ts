import { FileAccess } from '../../../lib/fs/systems/file-access';
import { SINK } from '../../../lib/plan/sink';
import { GLOBAL_WINDOW, ONLY_PANE } from '../../../lib/plan/stamp';
import { UNWINDOWED } from '../../../lib/plan/windowing';
import { folder } from '../driver';

// Drives a streaming sink through its contract, as the driver does, so that a test can crash it between any two calls.

const viaJson = (value: unknown) => JSON.parse(JSON.stringify(value));
const files = new FileAccess();
let attempts = 0;

export class Stream {
  readonly folder = folder();
  /** The last checkpoint that was stored. */
  stored: { number: number; watermark: number; pending: unknown } | undefined;
  #sink: any;
  #stream: any;
  #parts: unknown[] = [];

  /** Starts a run, as if any earlier one had been killed. */
  async resume(sink: any): Promise<this> {
    // This only lets go of the file's lock, as the end of a process does.
    await this.#stream?.close();
    this.#sink = sink[SINK];
    this.#parts = [];
    const options = { stream: { id: 'abcdef0123', folder: this.folder, durable: true }, windowing: UNWINDOWED, files };
    this.#stream = await this.#sink.begin({ ...options, signal: new AbortController().signal });
    if (this.stored) await this.commit();
    await this.#stream.discardStaged();
    return this;
  }

  async write(elements: unknown[], window = GLOBAL_WINDOW): Promise<void> {
    const stamp = { timestamp: window.start, window, pane: ONLY_PANE };
    const writer = this.#sink.open(viaJson(this.#stream.ticket), {
      attemptId: `a${attempts++}`,
      count() {},
      files,
      stamp,
    });
    for (const element of elements) await writer.write(element);
    const part = await writer.finish();
    if (part !== null) this.#parts.push(viaJson(part));
  }

  /** Returns what stores the checkpoint. */
  async prepare(watermark = -Infinity): Promise<() => void> {
    const mark = { number: (this.stored?.number ?? 0) + 1, watermark };
    const pending = viaJson(await this.#stream.prepare(mark, this.#parts.splice(0)));
    return () => void (this.stored = { ...mark, pending });
  }

  commit(): Promise<string[]> {
    return this.#stream.commit(this.stored, this.stored!.pending);
  }

  async checkpoint(watermark?: number): Promise<string[]> {
    (await this.prepare(watermark))();
    return this.commit();
  }

  async close(): Promise<void> {
    await this.#stream.discardStaged();
    await this.#stream.close();
  }
}
