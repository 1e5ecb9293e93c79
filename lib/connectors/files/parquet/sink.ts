import { PipelineError } from '../../../base/errors';
import type { FileContent } from '../../../fs/systems/files';
import { canonical, labelOf, shown } from '../../../fs/systems/url';
import { SINK, type Sink } from '../../../plan/sink';
import { defineSink } from '../../custom/define-sink';
import { withEventTime } from '../event-time';
import { type Encoding, loadEncoding } from '../../../formats/parquet/library';
import type { ParquetSettings } from '../../../formats/parquet/options';
import { encodeFooter, MAGIC } from '../../../formats/parquet/writing/encoding';
import { parquetFormat } from '../../../formats/parquet/writing/format';
import { type Layout, layoutOf } from '../../../formats/parquet/writing/layout';
import { type Part, partWriter } from './part-writer';
import { dealOut, type Run } from './shards';

/**
 * Workers stage bare row groups, and the driver puts each file together without decoding them:
 *
 *     PAR1 │ groups of part 1 │ groups of part 2 │ … │ a footer with their offsets moved │ PAR1
 */
export function parquetSink(settings: ParquetSettings): Sink<unknown> {
  const { path } = settings;
  const plain = defineSink<unknown, string, Part>({
    name: path === '-' ? 'stdout' : labelOf(path),
    address: shown(path),
    target: path === '-' ? path : canonical(path),
    async begin({ files }) {
      const layout = layoutFor(settings);
      const library = await loadEncoding();
      const { folder, prepare, commit, abort } = await files.stage(path);
      const count = path.includes('*') ? settings.shards : 1;
      return {
        ticket: folder,
        prepare: (parts): Promise<void> =>
          prepare(dealOut(parts, count).map((runs) => contentOf(runs, folder, layout, library))),
        commit,
        abort,
      };
    },
    open: (folder, { files, attemptId }) =>
      partWriter({ files, folder, name: attemptId }, layoutFor(settings), settings),
  });
  const format = parquetFormat(settings, () => layoutFor(settings));
  const check = (): void => void layoutFor(settings);
  return { [SINK]: withEventTime(plain[SINK], { path, shards: settings.shards, format, check }) };
}

function layoutFor({ path, fields, decimals }: ParquetSettings): Layout {
  const refusal = (reason: string): Error => new PipelineError(`Cannot write ${shown(path)}: ${reason}`);
  if (!fields) throw refusal('Parquet states the types of its columns. Give parquet() a schema({...}) as its schema.');
  if (/\.gz$/i.test(path)) throw refusal("Parquet is compressed inside. Drop the .gz, and set compression: 'gzip'.");
  return layoutOf(fields, decimals);
}

function contentOf(runs: readonly Run[], folder: string, layout: Layout, library: Encoding): FileContent {
  const groups = runs.flatMap((run) => run.groups);
  const ranges = runs.map(({ name, start, end }) => ({ path: `${folder}/${name}`, start, end }));
  return [Buffer.from(MAGIC), ...ranges, encodeFooter(library, layout, groups)];
}
