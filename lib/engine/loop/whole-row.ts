import type { Shape } from '../../compiler/optimizer/shape';
import type { Files } from '../../fs/systems/files';
import type { SourceConnector } from '../../plan/source';
import { isPlainObject } from '../../schema/plain-object';
import type { Attempt } from '../attempt';

/** Reads a task's split again, with no shortcut and no step, as far as its `ordinal`th row. */
export async function rereadRow(
  source: SourceConnector<unknown>,
  attempt: Attempt,
  ordinal: number,
  files: Files,
): Promise<unknown> {
  const { task, checkIn, signal } = attempt;
  if (task.input.kind !== 'split') return undefined;
  let count = 0;
  let found: unknown;
  const emit = (row: unknown): undefined => {
    if (++count < ordinal) return;
    found = row;
    throw new Error('The row is found.');
  };
  // If the input has gone, the error at hand still matters more.
  await source
    .open(task.input.restriction, { emit, reject: () => undefined, skip: () => undefined, checkIn, signal, files })
    .read()
    .catch(() => undefined);
  return found;
}

/** The element as it would be with nothing pruned. The fields that it has stay, as steps may have changed their insides. */
export function withWholeRow(element: unknown, shape: Shape, whole: unknown): unknown {
  if (shape?.kind === 'row')
    return agrees(element as object, whole, shape.own) ? merged(element, whole, shape.own) : element;
  if (shape?.kind !== 'tuple') return element;
  return (element as unknown[]).map((item, index) => withWholeRow(item, shape.items[index], whole));
}

/** A source that gives its records in another order the second time must not lend a row the fields of another. */
function agrees(pruned: object, whole: unknown, own: readonly string[] = []): whole is Record<string, unknown> {
  if (typeof whole !== 'object' || whole === null) return false;
  const found = whole as Record<string, unknown>;
  return Object.entries(pruned).every(
    ([name, value]) => typeof value === 'object' || own.includes(name) || Object.is(value, found[name]),
  );
}

function merged(pruned: unknown, whole: unknown, own: readonly string[] = []): unknown {
  if (Array.isArray(pruned) && Array.isArray(whole)) {
    return pruned.map((item, at) => (!isRow(item) || agrees(item, whole[at]) ? merged(item, whole[at]) : item));
  }
  if (!isRow(pruned) || !isRow(whole)) return pruned;
  return {
    ...whole,
    ...Object.fromEntries(
      Object.keys(pruned).map((name) => [name, own.includes(name) ? pruned[name] : merged(pruned[name], whole[name])]),
    ),
  };
}

function isRow(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && isPlainObject(value);
}
