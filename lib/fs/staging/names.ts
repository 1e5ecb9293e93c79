import { Fault } from '../../base/fault';

const MAX_PART_BYTES = 255;

export const SHARD_NUMBER = /\d{5,}-of-\d{5,}/;

/** The names that a pattern such as `part-*.csv` gives. */
export class ShardNames {
  /** A hidden file that lists the shards that were written. No other file is ever removed as stale. */
  readonly list: string;
  readonly #prefix: string;
  readonly #suffix: string;

  constructor(pattern: string) {
    [this.#prefix, this.#suffix] = pattern.split('*');
    this.list = `.${this.#prefix}@${this.#suffix}.shards`;
  }

  names(count: number): string[] {
    const padded = (number: number): string => String(number).padStart(5, '0');
    return Array.from({ length: count }, (_, at) => `${this.#prefix}${padded(at)}-of-${padded(count)}${this.#suffix}`);
  }

  printList(names: readonly string[]): string {
    return names.map((name) => `${name}\n`).join('');
  }

  parseList(text: string): string[] {
    return text.split('\n').filter((name) => {
      const number = SHARD_NUMBER.exec(name.slice(this.#prefix.length, name.length - this.#suffix.length));
      return number !== null && name === this.#prefix + number[0] + this.#suffix;
    });
  }
}

/** Throws unless a name from data, such as `2024/a.csv`, stays inside a folder on every system. */
export function checkName(name: string): void {
  const problem = problemWith(name);
  if (problem === undefined) return;
  throw new Fault(`${JSON.stringify(name.slice(0, 300))} cannot name an output file: ${problem}.`, {
    hint: 'Names are relative to the output folder, with / between folders. encodeURIComponent makes most text safe.',
  });
}

function problemWith(name: string): string | undefined {
  const parts = name.split('/');
  if (name === '') return 'it is empty';
  if (/^(?:\/|[a-z]:)/i.test(name)) return 'it is absolute';
  if (name.includes('\\')) return 'it has a backslash';
  if (/[\p{Cc}\p{Cs}]/u.test(name)) return 'it has a control character or half of a surrogate pair';
  // Windows drops dots and spaces from the end of a name.
  if (parts.some((part) => /^[. ]*$/.test(part))) return 'a part of it is empty, or only dots';
  if (parts.some((part) => /^\.millrace-/i.test(part))) return 'names that start with .millrace- are for staging';
  if (parts.some((part) => Buffer.byteLength(part) > MAX_PART_BYTES)) return `a part is over ${MAX_PART_BYTES} bytes`;
  if (process.platform === 'win32' && parts.some(isSpecialOnWindows)) return 'Windows reserves it';
  return undefined;
}

function isSpecialOnWindows(part: string): boolean {
  return /[:*?"<>|]|[. ]$|^(?:con|prn|aux|nul|com\d|lpt\d)(?:\.|$)/i.test(part);
}

/** No name may also be the folder of another. */
export function checkNames(names: ReadonlySet<string>): void {
  for (const name of names) {
    checkName(name);
    const folder = foldersOf(name).find((parent) => names.has(parent));
    if (folder !== undefined) throw new Fault(`${folder} cannot be both a file and the folder of ${name}.`);
  }
}

/** `a` and `a/b` for `a/b/c`. */
export function foldersOf(name: string): string[] {
  return [...name.matchAll(/\//g)].map(({ index }) => name.slice(0, index));
}
