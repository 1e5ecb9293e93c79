import { asBuffer, type Chunks } from '../../../base/chunks';
import type { Finishing, WriteFormat } from '../../../formats/format';
import type { FileContent, Files } from '../../../fs/systems/files';
import { isRange } from '../../../fs/staging/content';
import { LooseReader } from './loose-reader';
import { type Encoding, loadEncoding, type Part, type Range, type Section, sharedEncodings } from './part-writer';

/** A section, or a piece of one, and the staged file that holds it. */
export interface StagedSection extends Omit<Section, 'name'> {
  readonly path: string;
}

/** A part in a batch checkpoint of release 0.1.0: records that end at `cuts`. */
interface PartWithCuts {
  readonly path: string;
  readonly cuts: readonly number[];
  readonly shape: unknown;
}

export type StoredPart = Part | PartWithCuts | null;

export function sectionsOf(part: StoredPart): readonly Section[] {
  if (part === null || 'sections' in part) return part?.sections ?? [];
  const ranges = part.cuts.map((end, index): Range => [part.cuts[index - 1] ?? 0, end]);
  return ranges.length > 0 ? [{ name: '', shape: part.shape, ranges }] : [];
}

/** The sections of each file, in output order. `fileOf` is given a section's name. */
export function sectionsByFile(
  parts: readonly StoredPart[],
  fileOf: (name: string) => string = (name): string => name,
): Map<string, StagedSection[]> {
  const byFile = new Map<string, StagedSection[]>();
  for (const part of parts) {
    for (const section of sectionsOf(part)) {
      const file = fileOf(section.name);
      const { shape, ranges, header, isLoose } = section;
      (byFile.get(file) ?? byFile.set(file, []).get(file)!).push({ path: part!.path, shape, ranges, header, isLoose });
    }
  }
  return byFile;
}

export function sizeOf({ ranges }: StagedSection): number {
  return ranges.reduce((sum, [start, end]) => sum + end - start, 0);
}

/** Divides sections among `count` files of about equal size, in order. With no count, each section is a file. */
export function intoShards(
  sections: readonly StagedSection[],
  count: number | undefined,
  { indexed }: WriteFormat<never, unknown>,
): StagedSection[][] {
  if (count === undefined && sections.length > 0) return sections.map((section) => [section]);
  const shards = Array.from({ length: count ?? 1 }, (): StagedSection[] => []);
  const total = sections.reduce((sum, section) => sum + sizeOf(section), 0);
  let before = 0;
  for (const { path, shape, ranges, header, isLoose } of sections) {
    const shardOf = ranges.map(([start, end]) => {
      before += end - start;
      return Math.floor(((before - (end - start) / 2) * shards.length) / total);
    });
    for (let from = 0, to = 0; from < ranges.length; from = to) {
      while (shardOf[to] === shardOf[from]) to++;
      shards[shardOf[from]].push({
        path,
        isLoose,
        shape: indexed && !isLoose ? indexed.slice(shape, from, to) : shape,
        ranges: ranges.slice(from, to),
        header: from === 0 ? header : undefined,
      });
    }
  }
  return shards;
}

/** A section's bytes, as few ranges of its file. */
export function rangesOf({ path, ranges }: StagedSection): { path: string; start: number; end: number }[] {
  const joined: { path: string; start: number; end: number }[] = [];
  for (const [start, end] of ranges) {
    if (joined.at(-1)?.end === start) joined.at(-1)!.end = end;
    else joined.push({ path, start, end });
  }
  return joined;
}

/**
 * What a file of these sections is put together from. Only those that are loose, or that the format must rewrite, are
 * read. Files that must agree, as shards do on their columns, are given one `finishing`.
 */
export async function fileContent(
  files: Files,
  sections: readonly StagedSection[],
  encoding: Encoding,
  finishing?: Finishing<unknown>,
  looseReader = new LooseReader(files, [sections]),
): Promise<FileContent> {
  await loadEncoding(encoding);
  const { format, codec } = encoding;
  const plan = finishing ?? format.finishing(sections.map(({ shape }) => shape));
  const runs = runsOf(sections, format.indexed ? GROUP_BYTES : codec.blockBytes, plan);
  // Loose blocks get their shape when they are joined, which is before the footer is asked for.
  const shapes = runs.map(({ section }) => section.shape);

  async function* stored(section: StagedSection): AsyncGenerator<Buffer> {
    for (const range of rangesOf(section))
      for await (const chunk of files.stream(range.path, range)) yield asBuffer(chunk);
  }

  async function* rewritten(shape: unknown, chunks: Chunks): AsyncGenerator<Buffer> {
    for await (const chunk of plan.rewrite?.(shape)?.(chunks) ?? chunks) yield codec.compress(chunk);
  }

  async function* joined({ section, loose }: Run, index: number): AsyncGenerator<Buffer> {
    if (!format.indexed)
      return yield* rewritten(
        section.shape,
        lazily(() => looseReader.with(loose, (blocks) => Buffer.concat(blocks))),
      );
    const { shape, blocks } = await looseReader.with(loose, (read) => format.indexed!.join(read));
    shapes[index] = shape;
    yield* blocks;
  }

  const body = runs.flatMap((run, index): FileContent => {
    const { section } = run;
    if (section.isLoose) return [whenRead(() => joined(run, index))];
    return plan.rewrite?.(section.shape)
      ? [whenRead(() => rewritten(section.shape, codec.decompress(stored(section))))]
      : rangesOf(section);
  });
  const header = plan.header(shapes[0]);
  const footer = format.indexed ? [lazily(() => format.indexed!.footer(shapes))] : [];
  if (sections[0]?.header === header.toString('latin1') && isRange(body[0])) {
    return [{ ...body[0], start: 0 }, ...body.slice(1), ...footer];
  }
  // Even with nothing in it, a compressed file needs a block.
  return [...(header.length > 0 || body.length === 0 ? [codec.compress(header)] : []), ...body, ...footer];
}

/** A section or, if it is loose, the blocks from there on that are joined into one. */
interface Run {
  readonly section: StagedSection;
  readonly loose: [path: string, Range][];
}

/** How much the driver joins into row groups at once. */
const GROUP_BYTES = 8 * 2 ** 20;

/** A header, a row group and a footer. */
const CHUNKS_PER_WRITE = 3;

function runsOf(sections: readonly StagedSection[], fullBytes: number, plan: Finishing<unknown>): Run[] {
  const runs: Run[] = [];
  let room = 0;
  for (const section of sections) {
    const standsAlone = !section.isLoose || plan.rewrite?.(section.shape) !== undefined;
    if (standsAlone) room = 0;
    if (!section.isLoose) runs.push({ section, loose: [] });
    for (const range of section.isLoose ? section.ranges : []) {
      if (room <= 0) {
        runs.push({ section, loose: [] });
        room = fullBytes;
      }
      runs.at(-1)!.loose.push([section.path, range]);
      room -= range[1] - range[0];
    }
    if (standsAlone) room = 0;
  }
  return runs;
}

/** A generator that has ended still holds its variables, so a file's content must not keep one. */
function whenRead(start: () => AsyncIterator<Uint8Array>): AsyncIterable<Uint8Array> {
  return { [Symbol.asyncIterator]: start };
}

async function* lazily(make: () => Buffer | Promise<Buffer>): AsyncGenerator<Buffer> {
  yield await make();
}

/** The content of each file of a folder, in order of name. */
export async function folderContents(
  files: Files,
  byFile: ReadonlyMap<string, readonly StagedSection[]>,
  encodingOf: (file: string) => Encoding,
  finishingOf?: (shapes: unknown[]) => Finishing<unknown>,
): Promise<Map<string, FileContent>> {
  const contents = new Map<string, FileContent>();
  const reader = new LooseReader(files, byFile.values());
  const sharedForm = sharedEncodings<never>();

  function contentOf(file: string): Promise<FileContent> {
    const [sections, encoding] = [byFile.get(file)!, encodingOf(file)];
    const finishing = finishingOf?.(sections.map(({ shape }) => shape));
    return fileContent(files, sections, sharedForm(encoding) ?? encoding, finishing, reader);
  }

  /** There may be many thousands, so each is planned only when its turn comes, and written in few calls. */
  async function* allLoose(file: string): AsyncGenerator<Uint8Array> {
    const held: Uint8Array[] = [];
    for (const segment of await contentOf(file)) {
      for await (const chunk of (Buffer.isBuffer(segment) ? [segment] : segment) as Chunks) {
        if (held.push(chunk) === CHUNKS_PER_WRITE) yield Buffer.concat(held.splice(0));
      }
    }
    yield Buffer.concat(held);
  }

  for (const file of [...byFile.keys()].sort()) {
    contents.set(
      file,
      byFile.get(file)!.every(({ isLoose }) => isLoose) ? [whenRead(() => allLoose(file))] : await contentOf(file),
    );
  }
  return contents;
}
