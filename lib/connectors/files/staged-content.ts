import { deflate, inflate } from '../../fs/gzip';
import { asBuffer } from '../../base/chunks';
import type { FileContent, Files } from '../../fs/systems/files';
import type { Finishing } from '../../formats/format';

/** Whole records in a staged file. If the output is gzip, they are whole members. */
export interface StagedRecords<Shape> {
  readonly path: string;
  readonly start: number;
  readonly end: number;
  readonly shape: Shape;
}

/** What a file of these records is put together from. Only records that the format must rewrite are read. */
export async function stagedContent<Shape>(
  files: Files,
  runs: readonly StagedRecords<Shape>[],
  finishing: Finishing<Shape>,
  gzip: boolean,
): Promise<FileContent> {
  const packed = (bytes: Buffer): Promise<Buffer> | Buffer => (gzip ? deflate(bytes) : bytes);

  async function* stored({ path, start, end }: StagedRecords<Shape>): AsyncGenerator<Buffer> {
    for await (const chunk of files.stream(path, { start, end })) yield asBuffer(chunk);
  }

  async function* rewritten(run: StagedRecords<Shape>): AsyncGenerator<Buffer> {
    const rewrite = finishing.rewrite!(run.shape)!;
    for await (const chunk of rewrite(gzip ? inflate(stored(run)) : stored(run))) yield await packed(chunk);
  }

  const header = finishing.header(runs[0]?.shape);
  // Even with nothing in it, a gzip file needs a member.
  const top = header.length > 0 || runs.length === 0 ? [await packed(header)] : [];
  return [...top, ...runs.map((run) => (finishing.rewrite?.(run.shape) ? rewritten(run) : run))];
}
