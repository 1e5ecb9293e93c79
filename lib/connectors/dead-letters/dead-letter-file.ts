import { Fault } from '../../base/fault';
import type { ClassCoder } from '../../coders/coder';
import type { DeadLetter } from '../../plan/context';
import { SINK, type Sink } from '../../plan/sink';
import { SOURCE, type Source } from '../../plan/source';
import type { Wait } from '../../plan/wait';
import { fileSink } from '../files/writing/file-sink';
import { fileSource } from '../files/file-source';
import { lineWriting } from '../../formats/line-encoder';
import { lineFormat } from '../../formats/line-format';
import type { FileOptions, Rule } from '../../formats/options';
import { parseJson } from '../../schema/json-parse';
import { fileSettings } from '../files/settings';
import { fromTagged, hasExactTag, toTagged } from './tagged-json';

export interface DeadLetterFileOptions extends Pick<FileOptions, 'shards' | 'maxRecordBytes'> {
  /** For elements that hold class instances. The file knows each class by its name. */
  readonly coders?: readonly ClassCoder[];
}

const CODERS: Rule = [areCoders, 'a list of what coder() returns, for classes with different names'];

/**
 * Dead letters as JSON lines that keep every element as it was, to write now and to read for a replay.
 *
 * @example
 * failed.write(deadLetterFile('failed.jsonl'));
 * p.read(deadLetterFile<Order>('failed.jsonl')).map((letter) => letter.element);
 */
export function deadLetterFile<Element = unknown>(
  path: string,
  options: DeadLetterFileOptions = {},
): Source<DeadLetter<Element>> & Sink<DeadLetter<Element>> {
  const settings = fileSettings('deadLetterFile', path, options, { coders: CODERS });
  const { coders = [] } = options;

  const reading = lineFormat<DeadLetter<Element>>(settings, (output) => (line): Wait => {
    if (line.trim() === '') return void output.skip('blankLines');
    let letter: DeadLetter;
    try {
      letter = parseLetter(line, coders);
    } catch (error) {
      return output.reject(line, error as Error);
    }
    return output.emit(letter as DeadLetter<Element>);
  });
  const print = (letter: unknown): string => printLetter(letter, coders);
  const writing = lineWriting(settings.newline, () => print);
  return { [SOURCE]: fileSource(settings, reading), [SINK]: fileSink(settings, writing) };
}

function areCoders(value: unknown): boolean {
  if (!Array.isArray(value)) return false;
  const names = (value as (Partial<ClassCoder> | null)[]).map((coder) => coder?.type?.name);
  return !names.includes(undefined) && new Set(names).size === names.length;
}

/**
 * On every line, so that files can be cut, filtered and joined with line tools. Version 2 adds `isRetraction` and the
 * tags of exact values. A line with neither is of version 1, which earlier releases read.
 */
const VERSION = 2;

export function printLetter(letter: unknown, coders: readonly ClassCoder[]): string {
  if (!isLetter(letter)) {
    throw new Fault('deadLetterFile() writes dead letters, but got something else.', {
      hint: 'Write the collection that p.deadLetters() returned, or use jsonl().',
    });
  }
  const { step, position, timestamp, window, isRetraction, element, error } = letter;
  const fields = { step, position, timestamp, window, isRetraction, element: toTagged(element, coders), error };
  const line = JSON.stringify({ version: 1, ...fields });
  return isRetraction || hasExactTag(line) ? JSON.stringify({ version: VERSION, ...fields }) : line;
}

export function parseLetter(line: string, coders: readonly ClassCoder[]): DeadLetter {
  const saved = parseJson(line, 'The line') as { version?: unknown } | null;
  if (typeof saved?.version === 'number' && saved.version > VERSION) {
    throw new Fault(
      `The dead letter has format version ${saved.version}, but this Millrace reads version ${VERSION}.`,
      {
        hint: 'Read it with the version of Millrace that wrote it.',
      },
    );
  }
  if ((saved?.version !== 1 && saved?.version !== VERSION) || !isLetter(saved)) {
    throw new Fault('The line is not a dead letter.', { hint: 'Read only what deadLetterFile() wrote with it.' });
  }
  const { step, position, timestamp, window, isRetraction, element, error } = saved;
  const times = {
    ...(timestamp !== undefined && { timestamp }),
    ...(window && { window }),
    ...(isRetraction && { isRetraction }),
  };
  return { element: fromTagged(element, coders), error, step, ...(position && { position }), ...times };
}

function isLetter(value: unknown): value is DeadLetter {
  if (typeof value !== 'object' || value === null || !('element' in value)) return false;
  const { step, error } = value as Partial<DeadLetter>;
  return typeof step === 'string' && typeof error?.name === 'string' && typeof error.message === 'string';
}
