import { basename, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { PipelineError } from '../../base/errors';

const SCHEME = /^([a-z][a-z0-9+.-]+):\/\//i;
const VALID_USER_INFO = /(?<=^[^/]+\/\/)[^/?#]*@/;
// People leave / and @ unescaped in passwords, so after a colon that starts no port, this runs to the last @.
const USER_INFO = /(?<=^[^/]+\/\/)(?:[^/:?[]*:(?!\d*(?:[/?#]|$)).*|[^/?#]*)@/s;
const WEB_QUERY = /[?#].*/s;
// Elsewhere a ? is part of a glob, unless a parameter follows.
const OTHER_QUERY = /\?[\w.-]+=.*/s;

/** A shorter value is no token, and hiding it wherever it occurs would garble the text around it. */
export const SHORTEST_TOKEN = 8;

/** In lower case. Undefined for a path on this machine. */
export function schemeOf(path: string): string | undefined {
  return SCHEME.exec(path)?.[1].toLowerCase();
}

export function isWebUrl(path: string): boolean {
  return /^https?:\/\//i.test(path);
}

/** A `file://` URL as a path. Anything else stays as it is. */
export function withoutFileScheme(path: string): string {
  if (schemeOf(path) !== 'file') return path;
  try {
    return fileURLToPath(path.replaceAll('?', '%3F').replaceAll('#', '%23'));
  } catch {
    throw new PipelineError(`${shown(path)} is not a path on this machine. Write it as file:///folder/name.`);
  }
}

/** A path as messages and results have it: a URL loses its user, password and query. */
export function shown(path: string): string {
  return schemeOf(path) === undefined ? path : takeApart(path).rest;
}

function takeApart(url: string): { userInfo: string; query: string; rest: string } {
  const taken = { userInfo: '', query: '' };
  const without = (text: string, part: keyof typeof taken, pattern: RegExp): string =>
    text.replace(pattern, (found) => ((taken[part] = found), ''));
  const rest = isWebUrl(url)
    ? without(without(url, 'userInfo', URL.canParse(url) ? VALID_USER_INFO : USER_INFO), 'query', WEB_QUERY)
    : without(without(url, 'query', OTHER_QUERY), 'userInfo', USER_INFO);
  return { userInfo: taken.userInfo.slice(0, -1), query: taken.query, rest };
}

/** What `shown` leaves out, in the forms in which a library might repeat it. */
export function hiddenParts(url: string): string[] {
  if (schemeOf(url) === undefined) return [];
  const { userInfo, query } = takeApart(url);
  const values = query.split('&').map((parameter) => parameter.slice(parameter.indexOf('=') + 1));
  const tokens = values.filter(({ length }) => length >= SHORTEST_TOKEN);
  return [userInfo, userInfo.slice(userInfo.indexOf(':') + 1), ...tokens].flatMap(withDecoded);
}

/** What stands before a URL's `@`, or nothing. */
export function userInfoOf(path: string): string {
  return schemeOf(path) === undefined ? '' : takeApart(path).userInfo;
}

/** A URL's password or, in a web URL that has none, the token that stands as its user. */
export function passwordOf(url: string): string {
  const [user, ...rest] = takeApart(url).userInfo.split(':');
  return rest.join(':') || (isWebUrl(url) && user.length >= SHORTEST_TOKEN ? user : '');
}

/** A part of a URL as written and percent-decoded. An empty one gives nothing. */
export function withDecoded(part: string): string[] {
  try {
    return part === '' ? [] : [part, decodeURIComponent(part)];
  } catch {
    return [part];
  }
}

/** The last part of a path, for a step's name. */
export function labelOf(path: string): string {
  return basename(shown(path));
}

/** A form in which equal targets are equal. */
export function canonical(path: string): string {
  return schemeOf(path) === undefined ? resolve(path) : shown(path).replace(SCHEME, (start) => start.toLowerCase());
}

export function inFolder(folder: string, name: string): string {
  return schemeOf(folder) === undefined ? join(folder, name) : `${folder.replace(/\/$/, '')}/${name}`;
}

/** The bucket and key of an object. A key is taken as it is written, with no percent-decoding. */
export function bucketAndKey(url: string): [bucket: string, key: string] {
  if (USER_INFO.test(url)) {
    throw new Error("credentials do not go in this kind of URL. Give them in the SDK's environment variables");
  }
  const [, bucket, key = ''] = /^[^/]+\/\/([\w.-]+)(?:\/(.*))?$/s.exec(url) ?? [];
  if (bucket === undefined) throw new Error("the URL must start with a bucket's name, which cannot be a pattern");
  return [bucket, key];
}

/** With no key, a request would be about the bucket itself. */
export function objectAt(url: string): [bucket: string, key: string] {
  const [bucket, key] = bucketAndKey(url);
  if (key === '' || key.endsWith('/')) throw new Error('it is a folder');
  // On its way, such a key could be taken for another.
  if (/(?:^|\/)\.\.?(?:\/|$)/.test(key)) throw new Error('a part of its name is . or .., which stores do not resolve');
  return [bucket, key];
}

/** The URL of a key in the bucket of `other`. */
export function urlOfKey(other: string, key: string): string {
  return `${other.split('/', 3).join('/')}/${key}`;
}
