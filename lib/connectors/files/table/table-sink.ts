import { randomBytes } from 'node:crypto';
import { PipelineError } from '../../../base/errors';
import { Fault } from '../../../base/fault';
import type { WriteFormat } from '../../../formats/format';
import type { TableSettings } from '../../../formats/options';
import { ShardNames } from '../../../fs/staging/names';
import type { FileAccess } from '../../../fs/systems/file-access';
import type { FileContent } from '../../../fs/systems/files';
import { SUCCESS_MARK } from '../../../fs/systems/folder';
import { canonical, inFolder, labelOf, shown } from '../../../fs/systems/url';
import type { BatchWriter } from '../../../plan/batches';
import type { BeginOptions, Committer, SinkConnector, SinkWriter, WriterContext } from '../../../plan/sink';
import type { Fields } from '../../../schema/field';
import { quoted } from '../../../schema/mismatch';
import { listed, matchColumns, withoutFields } from '../../../schema/names';
import { folderContents, intoShards, sectionsByFile, sizeOf, type StagedSection } from '../writing/content';
import { checkedEncoding, fileSink, type FileSinkSettings, stagingCommitter } from '../writing/file-sink';
import { MixedWriter } from '../writing/mixed-writer';
import { keyOf, sectionNamer, withKey } from '../writing/panes';
import { type Encoding, loadEncoding, type Part, partFile, type Ticket } from '../writing/part-writer';
import { RollingFiles } from '../writing/rolling-files';
import { folderValues } from './folder-names';
import { Partitioning } from './partitioning';

/** A format whose rows can be written as a table. */
export interface RowFormat<Shape> {
  readonly fields: Fields | undefined;
  /** Of a file's name: `.csv`. */
  readonly ending: string;
  /** For rows without the fields that folders hold. */
  writing(fields: Fields | undefined, inFolders: readonly string[]): WriteFormat<unknown, Shape>;
}

type Settings = FileSinkSettings & Pick<TableSettings, 'partitionBy' | 'mode' | 'fileBytes'>;

/** A file in partition folders, or one that is named as we, Spark, DuckDB, pyarrow or Hive name a table's files. */
const TABLE_FILE = /^(?:[^/]+=[^/]*\/)+[^/]+$|^(?:part-(?:[mr]-)?(?:\d|[\da-f]{8})|data_\d{1,3}\b|0\d{5}_\d)[^/]*$/;
const ENDINGS: Readonly<Record<string, RegExp>> = {
  '': /^(?:c?\d*|txt)$/,
  CSV: /^[ct]sv$/,
  JSONL: /^(?:jsonl?|ndjson)$/,
  Parquet: /^(?:parquet|parq|pq)$/,
  Avro: /^avro$/,
  ORC: /^orc$/,
};
/** Folders in which other programs list a table's files. Changing the files alone would break such a table. */
const LOGS = { _delta_log: 'Delta Lake', '.hoodie': 'Hudi', _spark_metadata: 'a Spark stream' };

/** Writes a table if the options ask for one, and otherwise a file. */
export function rowSink<Shape>(settings: Settings, format: RowFormat<Shape>): SinkConnector<unknown> {
  const isTable = settings.partitionBy !== undefined || settings.mode !== undefined;
  return isTable ? tableSink(settings, format) : fileSink(settings, format.writing(format.fields, []));
}

function tableSink<Shape>(settings: Settings, format: RowFormat<Shape>): SinkConnector<unknown, Ticket, Part | null> {
  const { partitionBy = [], mode, fileBytes } = settings;
  const { fields } = format;
  const [root] = settings.paths;
  checkSettings(settings, fields);
  const partitioning = new Partitioning(partitionBy, fields);
  const inFiles = fields && withoutFields(fields, partitionBy);
  const writing = format.writing(inFiles, partitioning.columns);
  let checked: Encoding<unknown> | undefined;
  // All files share one encoder, so that they agree on their columns even with no schema.
  const encoding = (): Encoding<unknown> =>
    (checked ??= checkedEncoding(settings, { ...writing, sharingKey: () => '' }));
  const ending = (): string => format.ending + encoding().codec.ending;

  async function begin(options: BeginOptions): Promise<Committer<Ticket, Part | null>> {
    await loadEncoding(encoding());
    return options.stream ? beginStream(options) : beginBatch(options);
  }

  async function beginBatch({ files, inputColumns }: BeginOptions): Promise<Committer<Ticket, Part | null>> {
    let written = new Set<string>();
    const isReplaced = (name: string): boolean =>
      isTableFile(name) && (mode !== 'replace-partitions' || written.has(partitioning.respelt(folderValues(name))));
    const staging = await (files as FileAccess).stageFolder(root, mode === 'append' ? undefined : isReplaced);
    await checkFolder(files as FileAccess, mode ?? 'replace').catch(async (error: unknown) => {
      await staging.abort();
      throw error;
    });
    return stagingCommitter(staging, { partPrefix: inFolder(staging.folder, 'part-') }, async (parts) => {
      const byFolder = sectionsByFile(parts, keyOf);
      written = new Set(byFolder.keys());
      const byFile = intoFiles(byFolder);
      const shapes = new Map(
        [...byFile.values()].flat().map(({ shape }) => [writing.indexed ? '' : JSON.stringify(shape), shape]),
      );
      const finishing = encoding().format.finishing([...shapes.values()], inputColumns?.());
      const contents = await folderContents(files, byFile, encoding, () => finishing);
      // With nothing at all in it, a table could not be told from a wrong path.
      return contents.size > 0 ? contents : new Map<string, FileContent>([[SUCCESS_MARK, []]]);
    });
  }

  function intoFiles(byFolder: ReadonlyMap<string, StagedSection[]>): Map<string, StagedSection[]> {
    const now = new Date().toISOString().replace(/[-:.]/g, '');
    const names = new ShardNames(
      `part-${mode === 'append' ? `${now}-${randomBytes(4).toString('hex')}-` : ''}*${ending()}`,
    );
    const byFile = new Map<string, StagedSection[]>();
    for (const [folder, sections] of byFolder) {
      const count = Math.ceil(sections.reduce((sum, section) => sum + sizeOf(section), 0) / fileBytes);
      const shards = count > 1 ? intoShards(sections, count, writing).filter(({ length }) => length > 0) : [sections];
      names.names(shards.length).forEach((name, at) => byFile.set(folder + name, shards[at]));
    }
    return byFile;
  }

  async function beginStream(options: BeginOptions): Promise<Committer<Ticket, Part>> {
    if ((mode ?? 'append') !== 'append') {
      throw new PipelineError(`Cannot write ${shown(root)} in the mode '${mode}': a stream can only append.`);
    }
    // The stream's id keeps another stream's windows from replacing these.
    const id = options.stream!.id.slice(0, 8);
    const nameOf = (folder: string, label: string): string =>
      `${folder}part-${label.startsWith(id) ? '' : `${id}-`}${label}${ending()}`;
    const committer = await RollingFiles.begin(root, { nameOf, encodingOf: encoding }, options);
    await checkFolder(options.files as FileAccess, 'append');
    return committer;
  }

  /** Refuses a folder in which readers would find something else than this table. */
  async function checkFolder(files: FileAccess, action: NonNullable<typeof mode>): Promise<void> {
    for (const [log, owner] of Object.entries(LOGS)) {
      if ((await files.listFolder(inFolder(root, log))).size === 0) continue;
      throw new Fault(`Cannot write the table ${shown(root)}: ${owner} keeps a log of its files, in ${log}.`, {
        hint: 'Millrace does not keep that log. Write to another folder.',
      });
    }
    for (const name of (await files.listFolder(root)).keys()) {
      if (!isTableFile(name)) {
        throw new Fault(`Cannot write the table ${shown(root)}: it holds ${name}, which is no part of a table.`, {
          hint: 'Give the table a folder of its own. Files whose names start with _ or . are left alone.',
        });
      }
      if (action === 'replace') continue;
      if (![formatOf(format.ending), ''].includes(formatOf(name))) {
        throw new Fault(
          `Cannot write the table ${shown(root)}: ${name} is ${formatOf(name)}, and not ${formatOf(format.ending)}.`,
          { hint: "Use the table's own format, or replace it whole." },
        );
      }
      const columns = folderValues(name).map(([column]) => column);
      const isAlike = matchColumns(partitioning.columns, columns).every(([place], at) => place === at);
      if (isAlike && columns.length === partitionBy.length) continue;
      const [theirs, ours] = [columns, partitioning.columns].map((list) => listed(list) || 'nothing');
      throw new Fault(
        `Cannot write the table ${shown(root)}: ${name} is partitioned by ${theirs}, and not by ${ours}.`,
        {
          hint: "Use the table's own partitionBy, or replace it whole.",
        },
      );
    }
  }

  function open({ partPrefix, isStream = false }: Ticket, context: WriterContext): SinkWriter<unknown, Part | null> {
    const file = partFile(partPrefix + context.attemptId, context, isStream ? undefined : root);
    const writer = new MixedWriter(file, encoding, context);
    const paneNow = sectionNamer(isStream ? context.stamp : undefined);
    const targetIn = (folder: string): ReturnType<typeof writer.target> => writer.target(withKey(paneNow(), folder));
    const folderOf = partitioning.ofRows((folder) => folder, false);
    // A batch cannot refuse one row, so a bounded job fails alike on either path.
    const targetOf = isStream
      ? (row: unknown): ReturnType<typeof targetIn> => targetIn(folderOf(row))
      : partitioning.ofRows(targetIn, true);
    return {
      ready: loadEncoding(encoding()),
      fields,
      write: (row) => writer.add(targetOf(row), partitioning.rest(row)),
      batches(given): BatchWriter | undefined {
        if (isStream || JSON.stringify(given) !== JSON.stringify(fields)) return undefined;
        const targetsOf = partitioning.ofBatches(given, targetIn);
        const isInFile = Object.keys(given).map((name) => !partitionBy.includes(name));
        return writer.batchWriter(encoding(), inFiles!, (batch, length) => ({
          rows: { columns: batch.columns.filter((_, at) => isInFile[at]), row: 0 },
          targetAt: targetsOf(batch, length),
        }));
      },
      finish: () => writer.finish(),
      abort: () => writer.abort(),
    };
  }

  const address = shown(root);
  return {
    label: labelOf(root) || address,
    address,
    target: canonical(root),
    holdsBuffers: true,
    takesStreams: true,
    begin,
    open,
  };
}

function isTableFile(name: string): boolean {
  return TABLE_FILE.test(name) && formatOf(name) !== undefined;
}

/** By the name's ending. It is empty if the name does not say, as Hive's do not, and undefined for any other file. */
function formatOf(name: string): string | undefined {
  const plain = name.toLowerCase().replace(/\.(?:gz|gzip|zst|zstd|snappy|bz2|lz4|deflate)$/, '');
  const ending = /\.([^./]*)$/.exec(plain)?.[1] ?? '';
  return Object.keys(ENDINGS).find((format) => ENDINGS[format].test(ending));
}

function checkSettings({ paths: [root], partitionBy = [], shards }: Settings, fields: Fields | undefined): void {
  const refuse = (reason: string): never => {
    throw new PipelineError(`Cannot write the table ${shown(root)}: ${reason}`);
  };
  if (root === '-' || root.includes('*')) refuse('partitionBy and mode take a folder, with no * in its path.');
  if (shards !== undefined) refuse('its files are cut by size. Leave out shards, and see fileSize.');
  if (!fields) return;
  for (const name of partitionBy) {
    if (!Object.hasOwn(fields, name))
      refuse(`partitionBy names ${quoted(name)}, but the schema has ${listed(Object.keys(fields))}.`);
    const { kind } = fields[name].type;
    if (['array', 'row', 'map', 'bytes'].includes(kind))
      refuse(`the ${kind} field ${quoted(name)} cannot name a folder.`);
  }
  if (partitionBy.length === Object.keys(fields).length) refuse('partitionBy leaves no field for its files.');
}
