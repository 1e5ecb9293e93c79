import { stat } from 'node:fs/promises';
import { join } from 'node:path';
import picomatch from 'picomatch';
import { glob as walk } from 'tinyglobby';
import { mapLimited } from '../../base/map-limited';
import { errorCode } from '../file-fault';
import type { FileInfo, FileSystem } from './file-system';
import { isWebUrl, schemeOf } from './url';

const GLOB_SYNTAX = /[*?[{]|[!+@]\(/;
/** All that a glob library may read as more than itself. */
const SPECIAL = /[*?[\]{}()!+@|"\\]/;
/** An escape, a group that is meant as one, or (captured) a character that only looks like syntax. */
const LOOK_ALIKE = /\\.|\[[^/\]]+\]|[*?!+@]\((?:[^()]|\([^()]*\))*\)|\([^()]*\|[^()]*\)|([()"|]|^!)/g;

export function isPattern(path: string): boolean {
  return GLOB_SYNTAX.test(path) && !isWebUrl(path);
}

/**
 * Names come before patterns. The whole path is tried as a file, and its first parts as folders. What is left is tried
 * with only `*` and `?` as wildcards, and last as a glob.
 */
export async function matchFiles(system: FileSystem, given: string, signal?: AbortSignal): Promise<FileInfo[]> {
  const literal = await system.stat(given, { signal }).catch((error: unknown) => {
    // S3 refuses to say that an object is missing to those who may list only a part of the bucket.
    if (isPattern(given) && errorCode(error) === 'EACCES') return undefined;
    throw error;
  });
  if (literal) return [literal];
  if (!isPattern(given)) return [];
  const isLocal = schemeOf(given) === undefined;
  if (!isLocal && !system.list) throw new Error('its file system has no list function, which a pattern needs');
  const pattern = isLocal && process.platform === 'win32' ? given.replaceAll('\\', '/') : given;
  const folder = await namedFolder(pattern, (path) => (isLocal ? isFolder(path) : hasFiles(system, path, signal)));
  const rest = pattern.slice(folder.length);
  const globs = new Set([
    rest.replace(/[[\]{}()!+@|"\\]/g, '\\$&'),
    rest.replace(LOOK_ALIKE, (found, plain?: string) => (plain ? `\\${plain}` : found)),
  ]);
  const matches = isLocal ? walkFolder : listPrefix;
  return (await matches(system, folder, rest, [...globs], signal)).sort((a, b) => (a.path < b.path ? -1 : 1));
}

/** The longest start of a pattern that is a folder as it is written, with its last slash. */
async function namedFolder(pattern: string, exists: (folder: string) => Promise<boolean>): Promise<string> {
  let folder = /^[^/]+:\/\/[^/]*\//.exec(pattern)?.[0] ?? '';
  for (const name of pattern.slice(folder.length).split('/').slice(0, -1)) {
    if (/^\*+$/.test(name) || (SPECIAL.test(name) && !(await exists(`${folder}${name}/`)))) break;
    folder += `${name}/`;
  }
  return folder;
}

export function isFolder(path: string): Promise<boolean> {
  return stat(path).then(
    (stats) => stats.isDirectory(),
    () => false,
  );
}

async function hasFiles(system: FileSystem, prefix: string, signal?: AbortSignal): Promise<boolean> {
  for await (const file of system.list!(prefix, { deep: true, signal })) if (file) return true;
  return false;
}

/** The matches of the first of `globs` that has any. */
async function walkFolder(system: FileSystem, folder: string, _: string, globs: string[]): Promise<FileInfo[]> {
  for (const glob of globs) {
    const paths = await walk(glob, { cwd: folder || '.', expandDirectories: false });
    const found = await mapLimited(paths, (path) => system.stat(join(folder, path), {}));
    if (found.length > 0) return found.filter((file) => file !== undefined);
  }
  return [];
}

/** Likewise for a store. It lists only what starts with the text before the first wildcard. */
async function listPrefix(
  system: FileSystem,
  folder: string,
  rest: string,
  globs: string[],
  signal?: AbortSignal,
): Promise<FileInfo[]> {
  const prefix = folder + rest.slice(0, rest.search(/[*?[{(\\]|[!+@]\(|$/));
  const matchers = globs.map((glob) => picomatch(glob, { nonegate: true, posix: true, windows: false }));
  const found = globs.map((): FileInfo[] => []);
  for await (const file of system.list!(prefix, { deep: /\/|\*\*/.test(rest), signal })) {
    const index = matchers.findIndex((matches) => matches(file.path.slice(folder.length)));
    // Consoles mark a folder with an empty object whose name ends in a slash.
    if (index >= 0 && !file.path.endsWith('/')) found[index].push(file);
  }
  return found.find(({ length }) => length > 0) ?? [];
}

/** The folder that a local pattern's matches are in or below. */
export function folderOf(pattern: string): Promise<string> {
  return namedFolder(pattern, isFolder);
}
