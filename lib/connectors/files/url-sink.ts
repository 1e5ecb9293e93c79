import { hasGzipName } from '../../fs/gzip';
import type { FileContent, Files } from '../../fs/systems/files';
import { canonical } from '../../fs/systems/url';
import type { SinkConnector } from '../../plan/sink';
import { dealOut } from './assembly';
import { checkWritable } from './file-sink';
import type { WriteFormat } from '../../formats/format';
import type { FileSettings } from '../../formats/options';
import { type Part, partWriter, storedPart } from './part-writer';
import { stagedContent } from './staged-content';

/** Writes the file or shards at a URL. Workers send their parts to the store, which joins them at the commit. */
export function urlSink<T, Shape>(
  url: string,
  settings: FileSettings,
  format: WriteFormat<T, Shape>,
): SinkConnector<T> {
  const { path, label } = settings;

  function contents(all: readonly Part<Shape>[], files: Files): Promise<FileContent[]> {
    const parts = all.filter((part) => part.cuts.length > 0);
    const finishing = format.finishing(parts.map((part) => part.shape));
    return Promise.all(
      dealOut(parts, path.includes('*') ? settings.shards : 1).map((runs) => {
        const records = runs.map(({ part, start, end }) => ({ path: part.path, shape: part.shape, start, end }));
        return stagedContent(files, records, finishing, hasGzipName(path));
      }),
    );
  }

  const connector: SinkConnector<T, string, Part<Shape>> = {
    label,
    address: path,
    target: canonical(url),
    async begin({ files }) {
      checkWritable(settings);
      const { folder, prepare, commit, abort } = await files.stage(url);
      return { ticket: folder, prepare: async (parts) => prepare(await contents(parts, files)), commit, abort };
    },
    open: (folder, { attemptId, count, files }) =>
      partWriter(storedPart(`${folder}/${attemptId}`, files), format.encoder(count), settings),
  };
  return connector;
}
