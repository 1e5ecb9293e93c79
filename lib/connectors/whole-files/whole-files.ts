import { checkOptions } from '../../formats/options';
import type { Sink } from '../../plan/sink';
import type { Source } from '../../plan/source';
import { oneOf } from '../option-rules';
import { checkedPath } from '../files/settings';
import { type Form, wholeFileSource } from './reading';
import { type OutputFile, wholeFileSink } from './writing';

/**
 * One element for each file. Reading takes a path or a glob. Writing takes a folder, and elements such as
 * `{ path, bytes }`, `{ path, text }` or `{ path, json }`, whose paths are inside it.
 *
 * @example
 * p.read(wholeFiles('photos/*.jpg'))
 *   .map(async ({ path, bytes }) => ({ path: basename(path), bytes: await shrink(bytes) }))
 *   .write(wholeFiles('s3://site/thumbnails'));
 */
export function wholeFiles(
  path: string,
  options?: { readonly as?: 'bytes' },
): Source<{ path: string; bytes: Uint8Array }> & Sink<OutputFile>;
/** Files of UTF-8 text. */
export function wholeFiles(path: string, options: { readonly as: 'text' }): Source<{ path: string; text: string }>;
/** Files of one JSON document each. Nothing checks that it is a `T`. */
export function wholeFiles<T = unknown>(
  path: string,
  options: { readonly as: 'json' },
): Source<{ path: string; json: T }>;
export function wholeFiles(given: string, options: { readonly as?: Form } = {}): Source<unknown> {
  const path = checkedPath('wholeFiles', given);
  checkOptions('wholeFiles', options, { as: [oneOf('bytes', 'text', 'json')[0], "'bytes', 'text' or 'json'"] });
  return { ...wholeFileSource(path, options.as ?? 'bytes'), ...wholeFileSink(path) };
}
