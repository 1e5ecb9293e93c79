import { Fault } from '../../base/fault';
import { jsonl, type JsonlOptions } from '../../connectors/files/jsonl';
import { describeValue } from '../../schema/mismatch';
import type { Inference, Request } from './inference';
import { JsonShape, MOST_KEYS } from './json-shape';
import { readRecords } from './records';

const WITHOUT_SCHEMA = 'A schema describes one object on each line. Read this file with jsonl(path) and no schema.';

export async function inferJsonl({ path, rows, options }: Request): Promise<Inference> {
  const shape = new JsonShape(options.dateFormat as string | undefined);
  await readRecords(jsonl(path, options as JsonlOptions), rows, (value) => {
    if (typeof value !== 'object' || value === null || Array.isArray(value)) {
      throw new Fault(`The line holds ${describeValue(value)}.`, { hint: WITHOUT_SCHEMA });
    }
    shape.add(value);
    if (shape.hasTooManyKeys)
      throw new Fault(`The lines have over ${MOST_KEYS} different keys.`, { hint: WITHOUT_SCHEMA });
  });
  // Each datetime field has its own format.
  return { format: 'jsonl', guesses: shape.members(), options: { ...options, dateFormat: undefined }, notes: [] };
}
