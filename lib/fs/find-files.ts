import { lstat } from 'node:fs/promises';
import { isAbsolute } from 'node:path';
import { Fault } from '../base/fault';
import { errorCode, fileFault } from './file-fault';

const GLOB_SYNTAX = /[*?[{]|[!+@]\(/;

/** The files that a path names, in order of name: itself if it exists, or else what it matches as a glob. */
export async function findFiles(path: string): Promise<string[]> {
  try {
    await lstat(path);
    return [path];
  } catch (error) {
    if (errorCode(error) !== 'ENOENT' || !GLOB_SYNTAX.test(path)) throw fileFault(error, 'read', path);
  }
  const { glob } = require('tinyglobby') as typeof import('tinyglobby');
  const pattern = process.platform === 'win32' ? path.replaceAll('\\', '/') : path;
  const files = await glob(pattern, { absolute: isAbsolute(path), expandDirectories: false });
  if (files.length > 0) return files.sort();
  throw new Fault(`No file matches ${path}.`, {
    hint: 'Check the pattern. A relative one starts from the working folder.',
  });
}
