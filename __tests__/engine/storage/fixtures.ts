import { mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { ElementWriter } from '../../../lib/engine/storage/element-file';
import { readGroups } from '../../../lib/engine/storage/group-reader';
import { ShuffleWriter } from '../../../lib/engine/storage/shuffle-writer';
import { coders } from '../../coders/fixtures';

const root = mkdtempSync(join(tmpdir(), 'millrace-test-'));
let files = 0;
afterAll(() => rmSync(root, { recursive: true, force: true }));

export const freshPath = () => join(root, String(files++));

export function workspaceOf(budgetBytes = 2 ** 24) {
  const folder = mkdtempSync(join(root, 'spill-'));
  const workspace = {
    coders,
    budgetBytes,
    spills: 0,
    tempPath: () => join(folder, String(workspace.spills++)),
    leftovers: () => readdirSync(folder),
  };
  return workspace;
}

export function writeElements(elements) {
  const writer = new ElementWriter(freshPath(), coders);
  for (const element of elements) writer.add(element);
  return writer.finish();
}

export function writeShuffle(pairs, { partitions = 4, ordinal = false, budget = 2 ** 24 } = {}) {
  const writer = new ShuffleWriter(freshPath(), { partitions, ordinal }, workspaceOf(budget));
  for (const [key, value] of pairs) writer.add(key, value);
  return writer.finish();
}

export async function collectGroups(inputs, { from = 0, to = 4, workspace = workspaceOf(), required = [] } = {}) {
  const emitted = [];
  function emit(key, groups) {
    const values = groups.map((group) => [...group]);
    if (groups.some((group, i) => group.size !== values[i].length)) throw new Error('A group has the wrong size.');
    emitted.push([key, values]);
    return undefined;
  }
  await readGroups(inputs, { from, to }, workspace, { emit, checkIn: () => undefined }, required);
  return emitted;
}

export const range = (length) => Array.from({ length }, (_, i) => i);

export const openDescriptors = () => readdirSync('/dev/fd').length;
