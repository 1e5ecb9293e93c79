import type { ClassCoder } from '../../coders/coder';
import type { DeadLetter } from '../../plan/context';
import { SINK, type Sink } from '../../plan/sink';
import { SOURCE, type Source, type SourceOutput } from '../../plan/source';
import type { Wait } from '../../plan/wait';
import { fileSink } from '../files/writing/file-sink';
import { fileSource } from '../files/file-source';
import { lineWriting } from '../../formats/line-encoder';
import { lineFormat } from '../../formats/line-format';
import type { FileOptions, Rule } from '../../formats/options';
import { fileSettings } from '../files/settings';
import { parseLetter, printLetter } from './letter-line';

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

  function readLine(line: string, output: SourceOutput<DeadLetter<Element>>): Wait {
    if (line.trim() === '') return void output.skip('blankLines');
    let letter: DeadLetter;
    try {
      letter = parseLetter(line, coders);
    } catch (error) {
      return output.reject(line, error as Error);
    }
    return output.emit(letter as DeadLetter<Element>);
  }

  const reading = lineFormat<DeadLetter<Element>>(
    settings,
    (output) =>
      (line): Wait =>
        readLine(line, output),
  );
  const writing = lineWriting<unknown>(
    settings.newline,
    () =>
      (letter): string =>
        printLetter(letter, coders),
  );
  return { [SOURCE]: fileSource(settings, reading), [SINK]: fileSink(settings, writing) };
}

function areCoders(value: unknown): boolean {
  if (!Array.isArray(value)) return false;
  const names = (value as (Partial<ClassCoder> | null)[]).map((coder) => coder?.type?.name);
  return !names.includes(undefined) && new Set(names).size === names.length;
}
