import type { ClassCoder } from '../../coders/coder';
import { Fault } from '../../base/fault';
import type { DeadLetter } from '../../plan/context';
import { parseJson } from '../../schema/json-parse';
import { fromTagged } from './from-tagged';
import { toTagged } from './to-tagged';

/** On every line, so that files can be cut, filtered and joined with line tools. */
const VERSION = 1;

export function printLetter(letter: unknown, coders: readonly ClassCoder[]): string {
  if (!isLetter(letter)) {
    throw new Fault('deadLetterFile() writes dead letters, but got something else.', {
      hint: 'Write the collection that p.deadLetters() returned, or use jsonl().',
    });
  }
  const { step, position, timestamp, window, element, error } = letter;
  return JSON.stringify({
    version: VERSION,
    step,
    position,
    timestamp,
    window,
    element: toTagged(element, coders),
    error,
  });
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
  if (saved?.version !== VERSION || !isLetter(saved)) {
    throw new Fault('The line is not a dead letter.', { hint: 'Read only what deadLetterFile() wrote with it.' });
  }
  const { step, position, timestamp, window, element, error } = saved;
  const times = { ...(timestamp !== undefined && { timestamp }), ...(window && { window }) };
  return { element: fromTagged(element, coders), error, step, ...(position && { position }), ...times };
}

function isLetter(value: unknown): value is DeadLetter {
  if (typeof value !== 'object' || value === null || !('element' in value)) return false;
  const { step, error } = value as Partial<DeadLetter>;
  return typeof step === 'string' && typeof error?.name === 'string' && typeof error.message === 'string';
}
