import { Fault } from '../base/fault';
import type { Fields } from './field';
import { unescapeFormula } from './formulas';
import { quoted } from './mismatch';
import { isIntegerKey } from './plain-object';

const MAX_NAMES_SHOWN = 20;

export function columnNames(fields: Fields): string[] {
  return Object.entries(fields).map(([name, field]) => field.column ?? name);
}

export function listed(names: readonly string[]): string {
  return names.slice(0, MAX_NAMES_SHOWN).map(quoted).join(', ') + (names.length > MAX_NAMES_SHOWN ? ', …' : '');
}

/** Lets `Start Year` and `start_year` stand for `startYear`. */
export function looseName(name: string): string {
  return caselessName(name).replace(/[\s_-]/g, '');
}

function caselessName(name: string): string {
  return unescapeFormula(name).trim().normalize().toLowerCase();
}

/** For each wanted name, the columns that match it best. Only a list of one is a clear match. */
export function matchColumns(wanted: readonly string[], header: readonly string[]): number[][] {
  const matches = wanted.map((): number[] => []);
  const taken = new Set<number>();
  for (const spell of [String, caselessName, looseName]) {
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

/** Says that several columns or keys match one name equally well. */
export function unclearMatch(what: string, rivals: readonly string[], wanted: string): Fault {
  return new Fault(`The ${what} ${listed(rivals)} all match ${quoted(wanted)}.`, {
    hint: "Pick one with .from('its exact name').",
  });
}

/**
 * An object lists keys such as `2024` first. This puts them back where an input has them: after the same neighbour, or
 * else after the others of their kind.
 */
export function inOrderOf(inputs: readonly (readonly string[])[], keys: readonly string[]): readonly string[] {
  const moved = new Set(keys.filter(isIntegerKey));
  if (!inputs.some((input) => input.some((name) => moved.has(name)))) return keys;
  const ordered = keys.filter((name) => !moved.has(name));
  let lastPlace = 0;
  for (const input of inputs) {
    let place = 0;
    for (const name of input) {
      if (moved.delete(name)) {
        ordered.splice(place, 0, name);
        lastPlace = place + 1;
      }
      place = ordered.indexOf(name) + 1 || place;
    }
  }
  return ordered.toSpliced(lastPlace, 0, ...moved);
}

export function withoutFields(fields: Fields, names: readonly string[] = []): Fields {
  return names.length === 0
    ? fields
    : Object.fromEntries(Object.entries(fields).filter(([name]) => !names.includes(name)));
}

/** The fields that find no column. */
export function absentFields(fields: Fields, header: readonly string[]): string[] {
  const matches = matchColumns(columnNames(fields), header);
  return Object.keys(fields).filter((_, at) => matches[at].length === 0);
}
