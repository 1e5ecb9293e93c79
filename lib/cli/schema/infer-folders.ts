import { folderValues } from '../../connectors/files/table/folder-names';
import { matchColumns } from '../../schema/names';
import type { Guess, Inference } from './inference';
import { TextColumn } from './text-column';

/** Folders have one notation, and their own mark for null. */
const PLAIN = {};
const CONVENTIONS = { notations: [PLAIN], markers: new Set<string>(), dateFormat: undefined };

/** Adds the columns that only the `name=value` folders in these paths have. */
export function withFolders(inference: Inference, paths: readonly string[]): Inference {
  const byFile = paths.map((path) => new Map(folderValues(path)));
  const names = [...new Set(byFile.flatMap((values) => [...values.keys()]))];
  const inFiles = matchColumns(
    names,
    inference.guesses.map(({ column }) => column),
  );
  const added = names.flatMap((name, at): Guess[] => {
    if (inFiles[at].length > 0) return [];
    const column = new TextColumn(CONVENTIONS);
    byFile.forEach((values, index) => column.add(values.get(name) ?? null, index + 1));
    return [{ column: name, field: column.guess(PLAIN, undefined).field }];
  });
  return { ...inference, guesses: [...inference.guesses, ...added] };
}
