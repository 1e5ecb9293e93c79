import { open, rename, stat, unlink } from 'node:fs/promises';
import { Fault } from '../../base/fault';
import { RangeAppender } from '../../fs/append-range';
import { fileChunks } from '../../fs/chunks';
import { deflate, inflate } from '../../fs/gzip';
import type { Finishing } from '../../formats/format';
import type { Part } from './part-writer';

/** A range of whole records in a part. */
export interface Run<Shape> {
  readonly part: Part<Shape>;
  readonly start: number;
  readonly end: number;
}

function sizeOf(part: Part): number {
  return part.cuts[part.cuts.length - 1];
}

/** Deals parts out to `count` files of about equal size, in order. With no count, each part is a file. */
export function dealOut<Shape>(parts: readonly Part<Shape>[], count: number | undefined): Run<Shape>[][] {
  if (count === undefined && parts.length > 0) return parts.map((part) => [{ part, start: 0, end: sizeOf(part) }]);
  const files = Array.from({ length: count ?? 1 }, (): Run<Shape>[] => []);
  const total = parts.reduce((sum, part) => sum + sizeOf(part), 0);
  let before = 0;
  for (const part of parts) {
    part.cuts.forEach((end, index) => {
      const start = part.cuts[index - 1] ?? 0;
      const runs = files[Math.floor(((before + (start + end) / 2) * files.length) / total)];
      runs.push({ part, start: runs.at(-1)?.part === part ? runs.pop()!.start : start, end });
    });
    before += sizeOf(part);
  }
  return files;
}

export async function isIntact(part: Part): Promise<boolean> {
  return part.cuts.length === 0 || (await stat(part.path).catch(() => undefined))?.size === sizeOf(part);
}

/** Guards against a part that something else has cut short. */
export async function assertIntact(part: Part): Promise<void> {
  if (await isIntact(part)) return;
  throw new Fault(`The staged output ${part.path} was changed or removed while the job ran.`, {
    hint: 'Run the job again, and leave its hidden .millrace folder alone.',
  });
}

/** Joins runs into finished files. */
export class Assembly<Shape> {
  readonly #finishing: Finishing<Shape>;
  readonly #gzip: boolean;
  readonly #keepsParts: boolean;

  constructor(finishing: Finishing<Shape>, gzip: boolean, keepsParts: boolean) {
    this.#keepsParts = keepsParts;
    this.#finishing = finishing;
    this.#gzip = gzip;
  }

  async *chunks(runs: readonly Run<Shape>[]): AsyncGenerator<Buffer> {
    const header = this.#finishing.header(runs[0]?.part.shape);
    // Even with nothing in it, a gzip file needs a member.
    if (header.length > 0 || runs.length === 0) yield await this.#packed(header);
    for (const run of runs) yield* this.#records(run);
  }

  /** Writes the file. Unless parts are kept, it frees each part that it has used up. */
  async write(runs: readonly Run<Shape>[], path: string): Promise<void> {
    const adopts = !this.#keepsParts && runs.length > 0 && this.#isFinishedFile(runs[0]);
    if (adopts) await rename(runs[0].part.path, path);
    const handle = await open(path, 'a');
    const appender = new RangeAppender(handle);
    const removals: Promise<void>[] = [];
    try {
      if (!adopts) {
        const header = this.#finishing.header(runs[0]?.part.shape);
        if (header.length > 0 || runs.length === 0) await handle.writeFile(await this.#packed(header));
      }
      for (const run of runs.slice(adopts ? 1 : 0)) {
        if (this.#finishing.rewrite?.(run.part.shape)) {
          for await (const chunk of this.#records(run)) await handle.writeFile(chunk);
        } else {
          await appender.append(run.part.path, run.start, run.end);
        }
        // One that cannot be removed now goes with the staging folder.
        if (!this.#keepsParts && run.end === sizeOf(run.part)) removals.push(unlink(run.part.path).catch(() => {}));
      }
    } finally {
      await Promise.all(removals);
      await handle.close();
    }
  }

  #isFinishedFile({ part, start, end }: Run<Shape>): boolean {
    const needsWork = this.#finishing.header(part.shape).length > 0 || this.#finishing.rewrite?.(part.shape);
    return start === 0 && end === sizeOf(part) && !needsWork;
  }

  async *#records({ part, start, end }: Run<Shape>): AsyncGenerator<Buffer> {
    const stored = fileChunks(part.path, start, end);
    const rewrite = this.#finishing.rewrite?.(part.shape);
    if (!rewrite) return yield* stored;
    for await (const chunk of rewrite(this.#gzip ? inflate(stored) : stored)) yield await this.#packed(chunk);
  }

  async #packed(bytes: Buffer): Promise<Buffer> {
    return this.#gzip ? deflate(bytes) : bytes;
  }
}
