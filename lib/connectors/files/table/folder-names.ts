// The names of partition folders, such as `day=2024-03-05`, as Hive defined them.
import { sep } from 'node:path';
import { withDecoded } from '../../../fs/systems/url';

/** A column's name and the text of its value. */
export type FolderValue = readonly [column: string, text: string | null];

const NULL = '__HIVE_DEFAULT_PARTITION__';
/**
 * Hive's escapes, what Windows cannot have in a name, and the ends of names that readers leave out. Spark would garble
 * any other letter if it were escaped.
 */
const ESCAPED = /[\p{Cc}"#%'*/:=?\\{[\]^<>|]|(?:[. ]|(?<=\._COPYING)_|(?<=_\$folder)\$)$/gu;

export function folderName([column, text]: FolderValue): string {
  const value = text === null ? NULL : escaped(text);
  // DuckDB takes both of these for null.
  const isAmbiguous = text === NULL || text?.toUpperCase() === 'NULL';
  // A folder that starts with a dot is hidden.
  return `${escaped(column).replace(/^\./, inHex)}=${isAmbiguous ? value.replace(/./, inHex) : value}`;
}

/** Those of the folders in a file's path that are named so, from the outermost. */
export function folderValues(path: string): FolderValue[] {
  const folders = path.replaceAll(sep, '/').split('/').slice(0, -1);
  return folders.flatMap((folder): FolderValue[] => {
    const at = folder.indexOf('=');
    const value = folder.slice(at + 1);
    return at > 0 ? [[unescaped(folder.slice(0, at)), value === NULL ? null : unescaped(value)]] : [];
  });
}

function escaped(text: string): string {
  return text.replace(ESCAPED, inHex);
}

function inHex(character: string): string {
  return Buffer.from(character).toString('hex').toUpperCase().replace(/../g, '%$&');
}

/** A percent sign that starts no escape stands for itself. */
function unescaped(name: string): string {
  return name.replace(/(?:%[\da-f]{2})+/gi, (escapes) => withDecoded(escapes).at(-1)!);
}
