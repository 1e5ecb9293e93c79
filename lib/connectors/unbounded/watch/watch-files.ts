import { parseDuration } from '../../../base/quantity';
import { checkOptions } from '../../../formats/options';
import { isFolder, isPattern } from '../../../fs/systems/match';
import { hiddenParts, inFolder, labelOf, schemeOf, shown } from '../../../fs/systems/url';
import { Opaque } from '../../../plan/opaque';
import { SOURCE, type Source, type SourceConnector, type SourceReader, unboundedConnector } from '../../../plan/source';
import type { OffsetReader, ReadOutcome, UnboundedConnector } from '../../../plan/unbounded-source';
import { oneOf } from '../../option-rules';
import { checkedPath } from '../../files/settings';
import { connectorFor, type Duration, DURATION, POLLING_RULES, type PollingOptions } from '../options';
import { FileSplits, type SplitPayload } from './file-splits';
import { type IfChanged, NewFiles, type Progress, type Seen, UserInfo, type WatchedFile } from './new-files';

export interface WatchOptions extends PollingOptions {
  /** How long a file must have stayed as it is to count as whole. 1 second by default, and 0 in an object store. */
  readonly settle?: Duration;
  /** What to do about a file that changes, or goes, after it has counted as whole. `'fail'` by default. */
  readonly ifChanged?: IfChanged;
}

const RULES = { ...POLLING_RULES, settle: DURATION, ifChanged: oneOf('fail', 'skip', 'reread') };
const LOCAL = { pollMs: 250, settleMs: 1000 };
/** A listing costs money there, and an object appears whole. */
const STORE = { pollMs: 5000, settleMs: 0 };

/**
 * The records of the files that match a glob, or that are in a folder, now or later. Each file is read once.
 * `format` is given a file's path, and returns any bounded source for it.
 *
 * @example
 * p.read(watchFiles('inbox/*.csv', (path) => csv(path, { schema: Order })));
 */
export function watchFiles<T>(
  given: string,
  format: (path: string) => Source<T>,
  options: WatchOptions = {},
): Source<T> {
  const path = checkedPath('watchFiles', given);
  checkOptions('watchFiles', options, RULES);
  const userInfo = new UserInfo(path);
  const sourceOf = (file: string): SourceConnector<T> => connectorFor('watchFiles', format, userInfo.addTo(file));
  // Now, so that wrong options are reported before the first file comes.
  const { secrets } = sourceOf(path);
  const usual = schemeOf(path) === undefined ? LOCAL : STORE;
  const { ifChanged = 'fail', endAfterIdle } = options;
  const settleMs = parseDuration(options.settle) ?? usual.settleMs;

  const unbounded: UnboundedConnector<T, WatchedFile, Progress, Seen, SplitPayload> = {
    pollMs: parseDuration(options.pollEvery) ?? usual.pollMs,
    async watch(context) {
      const newFiles = new NewFiles(await patternOf(path), { settleMs, ifChanged, endAfterIdle }, context);
      const splits = new FileSplits(sourceOf, ifChanged, userInfo, context);
      return {
        discover: () => newFiles.discover(),
        fetch: (file, progress) => (newFiles.idle.sawProgress(), splits.next(file, progress)),
        close: () => splits.close(),
      };
    },
    open: (file) => splitReader(sourceOf(file.path)),
  };
  const hidden = new Opaque([...(secrets?.get() ?? []), ...hiddenParts(path)]);
  return {
    [SOURCE]: unboundedConnector({ label: labelOf(path) || path, address: shown(path), secrets: hidden }, unbounded),
  };
}

async function patternOf(path: string): Promise<string> {
  const namesFolder =
    (schemeOf(path) === undefined && (await isFolder(path))) || (path.endsWith('/') && !isPattern(path));
  return namesFolder ? inFolder(path, '*') : path;
}

function splitReader<T>(source: SourceConnector<T>): OffsetReader<T, Progress, SplitPayload> {
  let reader: SourceReader | undefined;
  return {
    mark: () => reader?.mark(),
    async read(output, _, payload): Promise<ReadOutcome<Progress>> {
      const { split, after } = payload!;
      if (split) await (reader = source.open(split.restriction, output)).read();
      else output.skip('changedFiles');
      return { offset: after, status: 'more' };
    },
  };
}
