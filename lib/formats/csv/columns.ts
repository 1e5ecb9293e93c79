import type { Fields } from '../../schema/field';
import { quoted } from '../../schema/mismatch';
import { unescapeFormula } from './formulas';

const MAX_NAMES_SHOWN = 20;

export function columnNames(fields: Fields): string[] {
  return Object.entries(fields).map(([name, field]) => field.column ?? name);
}

export function listed(names: readonly string[]): string {
  return names.slice(0, MAX_NAMES_SHOWN).map(quoted).join(', ') + (names.length > MAX_NAMES_SHOWN ? ', …' : '');
}

/** Ever looser forms of a name. The last lets `Start Year` and `start_year` stand for `startYear`. */
const SPELLINGS: readonly ((name: string) => string)[] = [
  (name): string => name,
  (name): string => unescapeFormula(name).trim().normalize().toLowerCase(),
  (name): string =>
    name
      .normalize()
      .toLowerCase()
      .replace(/[\s_-]/g, ''),
];

/** For each wanted name, the columns that match it best. Only a list of one is a clear match. */
export function matchColumns(wanted: readonly string[], header: readonly string[]): number[][] {
  const matches = wanted.map((): number[] => []);
  const taken = new Set<number>();
  for (const spell of SPELLINGS) {
    if (matches.every((columns) => columns.length > 0)) break;
    const free = new Map<string, number[]>();
    header.forEach((name, column) => {
      if (taken.has(column)) return;
      const key = spell(name);
      if (!free.get(key)?.push(column)) free.set(key, [column]);
    });
    wanted.forEach((name, index) => {
      if (matches[index].length > 0) return;
      matches[index] = free.get(spell(name)) ?? [];
      free.delete(spell(name));
      for (const column of matches[index]) taken.add(column);
    });
  }
  return matches;
}

export function hasColumns(wanted: readonly string[], header: readonly string[]): boolean {
  return matchColumns(wanted, header).every((columns) => columns.length > 0);
}
