import { Fault } from '../../base/fault';
import { SINK, type Sink } from '../../plan/sink';
import { SOURCE, type Source } from '../../plan/source';
import { describeValue } from '../../schema/mismatch';
import { fileSink } from './writing/file-sink';
import { fileSource } from './file-source';
import { assertWellFormed, lineWriting } from '../../formats/line-encoder';
import { lineFormat } from '../../formats/line-format';
import type { FileOptions } from '../../formats/options';
import { fileSettings } from './settings';

export type TextOptions = FileOptions;

/**
 * Lines of text, to read or write. `path` is a file, a glob, or `-` for standard input or output.
 *
 * @example
 * p.read(text('logs/*.log.gz')).filter((line) => line.includes('ERROR')).write(text('errors.txt'));
 */
export function text(path: string, options: TextOptions = {}): Source<string> & Sink<string> {
  const settings = fileSettings('text', path, options);
  return {
    [SOURCE]: fileSource(
      settings,
      lineFormat<string>(settings, (output) => output.emit),
    ),
    [SINK]: fileSink(
      settings,
      lineWriting(settings.newline, () => checkLine),
    ),
  };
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
