import { PipelineError } from '../../base/errors';
import { Fault } from '../../base/fault';
import type { FileSystem, FileSystems } from './file-system';
import { gcsFileSystem } from './gcs/gcs';
import { httpFileSystem } from './http/http';
import { localFileSystem } from './local';
import { s3FileSystem } from './s3/s3';
import { schemeOf, shown } from './url';

const web = (): FileSystem => httpFileSystem;

const BUILT_IN: Readonly<Record<string, () => FileSystem>> = {
  s3: () => s3FileSystem,
  gs: () => gcsFileSystem,
  https: web,
  http: web,
};

/** The pipeline's own file systems come first, so one can stand in for a built-in. */
export function systemFor(path: string, custom: FileSystems): FileSystem {
  const scheme = schemeOf(path);
  if (scheme === undefined) return localFileSystem;
  if (Object.hasOwn(custom, scheme)) return custom[scheme];
  if (Object.hasOwn(BUILT_IN, scheme)) return BUILT_IN[scheme]();
  const known = [...new Set(['file', ...Object.keys(BUILT_IN), ...Object.keys(custom)])].join(', ');
  throw new Fault(`There is no file system for ${shown(path)}. The schemes are ${known}.`, {
    hint: `To add one, use pipeline({ fileSystems: { ${scheme}: ... } }): docs/file-systems.md`,
  });
}

export function checkFileSystems(custom: FileSystems): void {
  if (typeof custom !== 'object' || custom === null || Array.isArray(custom)) {
    throw new PipelineError(
      'fileSystems must be an object with a file system for each scheme, as in { sftp: mySftp }.',
    );
  }
  for (const [scheme, system] of Object.entries(custom)) {
    if (schemeOf(`${scheme}://`) !== scheme || scheme === 'file') {
      const rule = 'A scheme is two or more lower-case letters or digits, with no ://, and is not file.';
      throw new PipelineError(`fileSystems cannot have the scheme "${scheme}". ${rule}`);
    }
    if (typeof system?.stat !== 'function' || typeof system.read !== 'function') {
      throw new PipelineError(`The file system for ${scheme}:// needs the functions stat and read.`);
    }
  }
}
