import { basename, dirname, resolve } from 'node:path';
import { Fault } from '../../base/fault';
import { mapLimited } from '../../base/map-limited';
import { shortHash } from '../../base/process-identity';
import type { FileInfo } from '../systems/file-system';
import type { Files } from '../systems/files';
import { inFolder, isWebUrl, schemeOf, shown } from '../systems/url';
import { SHARD_NUMBER } from './names';

/** What is to be done, should a commit of several files get no further. Names are relative to the output's folder. */
export interface Journal {
  readonly version: typeof JOURNAL_VERSION;
  /** Files to put back from their backups. */
  readonly restore: readonly string[];
  readonly remove: readonly string[];
}

export const JOURNAL_VERSION = 1;

const LOOKUPS_AT_ONCE = 64;

/**
 * The hidden folder that holds a commit's journal and backups. A set of shards has its own, which a reader can work out
 * from the name of any shard. All other files of a folder share one.
 */
export function commitFolder(shard?: string): string {
  return `.millrace-commit${shard === undefined ? '' : `-${shortHash(shard.split(SHARD_NUMBER).join('*'))}`}`;
}

export function journalIn(folder: string): string {
  return `${folder}/journal`;
}

export function parseJournal(text: string, path: string): Journal {
  try {
    const journal = JSON.parse(text) as Journal;
    const staysInside = (name: string): boolean => !/(?:^|[\\/])\.\.(?:[\\/]|$)/.test(name);
    if (journal.version === JOURNAL_VERSION && [...journal.restore, ...journal.remove].every(staysInside))
      return journal;
  } catch {
    // Reported below.
  }
  throw new Fault(`The journal of an unfinished commit, ${shown(path)}, is damaged or from a newer Millrace.`, {
    hint: 'Remove the folder that it is in, and run the job that writes this output again.',
  });
}

/** Gives what `match` finds at `pattern`, but throws if that may be of two runs, or only a part of one. */
export async function matchCommitted<File extends FileInfo>(
  files: Files,
  pattern: string,
  match: () => Promise<File[]>,
): Promise<File[]> {
  const found = await match();
  if (found.length === 0 || found[0].path === pattern || isWebUrl(pattern)) return found;
  const paths = new Set(found.map(({ path }) => (schemeOf(path) === undefined ? resolve(path) : path)));
  await mapLimited(
    journalsAround(paths),
    async ([path, root]) => {
      // A reader may have no right to look outside its own files.
      const text = await files
        .stat(path)
        .then((file) => file && files.readText(path))
        .catch(() => undefined);
      if (text === undefined) return;
      const { restore, remove } = parseJournal(text, path);
      if ([...restore, ...remove].some((name) => paths.has(inFolder(root, name)))) throw halfCommitted(pattern);
    },
    LOOKUPS_AT_ONCE,
  );
  // A commit may have ended between the listing and the look at its journal.
  const shardsIn = (list: readonly FileInfo[]): string =>
    list.flatMap(({ path }) => (SHARD_NUMBER.test(path) ? path : [])).join('\n');
  if (shardsIn(found) !== '' && shardsIn(found) !== shardsIn(await match())) throw halfCommitted(pattern);
  return found;
}

/** The journals that could name these files, each with the folder of its output. */
function journalsAround(paths: Iterable<string>): Map<string, string> {
  const journals = new Map<string, string>();
  const seen = new Set<string>();
  for (const path of paths) {
    const name = basename(path);
    if (SHARD_NUMBER.test(name)) journals.set(inFolder(dirname(path), journalIn(commitFolder(name))), dirname(path));
    // Above its bucket, a URL is only a scheme.
    for (let root = dirname(path); !seen.has(root) && !/^[^/]{2,}:\/*$/.test(root); root = dirname(root)) {
      seen.add(root);
      journals.set(inFolder(root, journalIn(commitFolder())), root);
    }
  }
  return journals;
}

function halfCommitted(pattern: string): Fault {
  return new Fault(`Cannot read ${shown(pattern)}: a job is replacing these files, or was killed while it did.`, {
    hint: 'Wait for that job, or run it again, which repairs its output.',
  });
}
