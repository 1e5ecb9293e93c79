import { basename, normalize } from 'node:path';
import { Fault } from '../../base/fault';
import { matchCommitted } from '../staging/journal';
import type { FileAccess } from './file-access';
import type { FileInfo } from './file-system';
import type { Files } from './files';
import { isLeftOut, SUCCESS_MARK } from './folder';
import { isFolder, isPattern } from './match';
import { inFolder, isWebUrl, schemeOf, shown } from './url';

export interface FoundFile extends FileInfo {
  /** Set for a file that was found in a folder: its path from there on. */
  readonly inTable?: string;
}

/** The files of an input that must be there: one file, the matches of a pattern, or the data files in a folder. */
export async function findAll(files: Files, pattern: string): Promise<FoundFile[]> {
  const found = await matchCommitted(files, pattern, () => matchOrList(files as FileAccess, pattern));
  if (found.length > 0) return found;
  const file = shown(pattern);
  const mayBeFolder = !isWebUrl(pattern) && !isPattern(pattern);
  if (mayBeFolder && (await files.stat(inFolder(pattern, SUCCESS_MARK)).catch(() => undefined))) return [];
  const isLocal = schemeOf(pattern) === undefined;
  const relative = isLocal ? ' A relative one starts from the working folder.' : '';
  if (isLocal && (await isFolder(pattern))) {
    throw new Fault(`Cannot read ${file}: the folder has no data files.`, {
      hint: 'Check the path. Names that start with . or _ are left out.',
      position: { file },
    });
  }
  if (isPattern(pattern))
    throw new Fault(`No file matches ${file}.`, { hint: `Check the pattern.${relative}`, code: 'no-files' });
  throw new Fault(`Cannot read ${file}: there is no such file.`, {
    hint: `Check the path.${relative}`,
    code: 'no-files',
    position: { file },
  });
}

async function matchOrList(files: FileAccess, path: string): Promise<FoundFile[]> {
  if (isWebUrl(path)) return files.match(path);
  // A store refuses to look for an object that is named as a folder or a bucket.
  const mayBeRefused = /\/$|^[^/]+:\/\/[^/]+$/.test(path);
  const matches = await files.match(path).catch((error: unknown) => (mayBeRefused ? [] : Promise.reject(error)));
  // `orders/*` means the folders of a table, even if it matches the marker beside them.
  if (matches.some((file) => !isPattern(path) || !isLeftOut(basename(file.path)))) return matches;
  const inFolders = await listFolders(files, path);
  // Hadoop marks a folder in a store with such an object.
  return inFolders.length > 0 ? inFolders : matches.filter((file) => !file.path.endsWith('_$folder$'));
}

async function listFolders(files: FileAccess, path: string): Promise<FoundFile[]> {
  const listed = await files.listFolder(path);
  if (listed.size > 0 || !isPattern(path)) return [...listed].map(([inTable, file]) => ({ ...file, inTable }));
  // A pattern that matches no file may match folders, as `orders/day=2024-03-*` does.
  const depth = (schemeOf(path) === undefined ? normalize(path) : path).split(/[\\/]/).findIndex(isPattern);
  return (await files.match(`${path.replace(/\/$/, '')}/**/*`)).flatMap((file) => {
    const names = file.path.split(/[\\/]/).slice(depth);
    return names.some(isLeftOut) ? [] : { ...file, inTable: names.join('/') };
  });
}
