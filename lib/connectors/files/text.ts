import { Fault } from '../../base/fault';
import { SINK, type Sink } from '../../plan/sink';
import { SOURCE, type Source } from '../../plan/source';
import type { Wait } from '../../plan/wait';
import { describeValue } from '../../schema/mismatch';
import { fileSink } from './writing/file-sink';
import { fileSource } from './file-source';
import { assertWellFormed, lineWriting } from '../../formats/line-encoder';
import { lineFormat } from '../../formats/line-format';
import type { FileOptions } from '../../formats/options';
import { fileSettings } from './settings';

export type TextOptions = Omit<FileOptions, 'fileColumn'>;

/** Lines of text to read, each with the path of its file. */
export function text<Name extends string>(
  path: string | readonly string[],
  options: TextOptions & { readonly fileColumn: Name },
): Source<{ line: string } & Record<Name, string>>;
/**
 * Lines of text, to read or write. `path` is a file, a glob, a folder, or `-` for standard input or output.
 *
 * @example
 * p.read(text('logs/*.log.gz')).filter((line) => line.includes('ERROR')).write(text('errors.txt'));
 */
export function text(path: string | readonly string[], options?: TextOptions): Source<string> & Sink<string>;
export function text(path: string | readonly string[], options: FileOptions = {}): Source<unknown> {
  const settings = fileSettings('text', path, options);
  const connector = {
    [SOURCE]: fileSource(
      settings,
      lineFormat<unknown>(settings, ({ emit }) =>
        settings.fileColumn === undefined ? emit : (line): Wait => emit({ line }),
      ),
    ),
    [SINK]: fileSink(
      settings,
      lineWriting(settings.newline, () => checkLine),
    ),
  };
  return connector;
}

function checkLine(line: string): string {
  if (typeof line !== 'string') {
    throw new Fault(`text() writes strings, but got ${describeValue(line)}.`, {
      hint: 'Map each element to a string first, or write it with jsonl() or csv().',
    });
  }
  assertWellFormed(line, 'The line');
  return line;
}
