import { isAbsolute } from 'node:path';
import { Fault } from '../../base/fault';
import { errorCode } from '../file-fault';
import { mapLimited } from '../../base/map-limited';
import type { FileInfo, FileSystem } from './file-system';
import type { Files } from './files';
import { isWebUrl, schemeOf, shown } from './url';

const GLOB_SYNTAX = /[*?[{]|[!+@]\(/;

export function isPattern(path: string): boolean {
  return GLOB_SYNTAX.test(path) && !isWebUrl(path);
}

/** A path is literal first, and a glob second. */
export async function matchFiles(system: FileSystem, pattern: string, signal?: AbortSignal): Promise<FileInfo[]> {
  const literal = await system.stat(pattern, { signal }).catch((error: unknown) => {
    // S3 refuses to say that an object is missing to those who may list only a part of the bucket.
    if (isPattern(pattern) && errorCode(error) === 'EACCES') return undefined;
    throw error;
  });
  if (literal) return [literal];
  if (!isPattern(pattern)) return [];
  const found = await (schemeOf(pattern) === undefined ? walk(system, pattern) : list(system, pattern, signal));
  return found.sort((a, b) => (a.path < b.path ? -1 : 1));
}

async function walk(system: FileSystem, pattern: string): Promise<FileInfo[]> {
  const { glob } = require('tinyglobby') as typeof import('tinyglobby');
  const slashed = process.platform === 'win32' ? pattern.replaceAll('\\', '/') : pattern;
  const paths = await glob(slashed, { absolute: isAbsolute(pattern), expandDirectories: false });
  const found = await mapLimited(paths, (path) => system.stat(path, {}));
  return found.filter((file) => file !== undefined);
}

/** Lists only what starts with the text before the first wildcard. */
async function list(system: FileSystem, pattern: string, signal?: AbortSignal): Promise<FileInfo[]> {
  if (!system.list) throw new Error('its file system has no list function, which a pattern needs');
  const prefix = pattern.slice(0, pattern.search(/[*?[{\\]|[!+@]\(/));
  const folderLength = prefix.lastIndexOf('/') + 1;
  const glob = pattern.slice(folderLength);
  const picomatch = require('picomatch') as typeof import('picomatch');
  const matches = picomatch(glob, { nonegate: true, posix: true, windows: false });
  const found: FileInfo[] = [];
  for await (const file of system.list(prefix, { deep: /\/|\*\*/.test(glob), signal })) {
    // Consoles mark a folder with an empty object whose name ends in a slash.
    if (!file.path.endsWith('/') && matches(file.path.slice(folderLength))) found.push(file);
  }
  return found;
}

/** Like `files.match`, for an input that must be there. */
export async function findAll(files: Files, pattern: string): Promise<FileInfo[]> {
  const found = await files.match(pattern);
  if (found.length > 0) return found;
  const file = shown(pattern);
  if (isPattern(pattern)) throw new Fault(`No file matches ${file}.`, { hint: 'Check the pattern.' });
  throw new Fault(`Cannot read ${file}: there is no such file.`, {
    hint: 'Check the path. To read the files of a folder, use a pattern such as folder/*.',
    position: { file },
  });
}
