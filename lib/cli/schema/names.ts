import type { Field, Fields } from '../../schema/field';
import type { Guess } from './inference';

const IDENTIFIER = /^[\p{ID_Start}_$][\p{ID_Continue}$]*$/u;

/** `Release year` as `releaseYear`, or the fallback if the text has no letter or digit. */
export function camelCase(text: string, fallback: string): string {
  const words = text.normalize().match(/[\p{L}\p{Nd}][\p{L}\p{Nd}\p{Mn}\p{Mc}]*/gu) ?? [];
  const cased = words.map((word, index) => {
    const [first, ...rest] = word === word.toUpperCase() ? word.toLowerCase() : word;
    return (index === 0 ? first.toLowerCase() : first.toUpperCase()) + rest.join('');
  });
  const name = cased.join('');
  return [name, name && `_${name}`].find((each) => IDENTIFIER.test(each)) ?? fallback;
}

/** A column keeps its name if code can write it after a dot. */
export function propertyNames(columns: readonly string[]): string[] {
  const isUsable = (column: string): boolean => IDENTIFIER.test(column) && column !== '__proto__';
  const taken = new Set(columns.filter(isUsable));
  return columns.map((column, index) => {
    if (isUsable(column)) return column;
    return unique(camelCase(column, `column${index + 1}`), taken);
  });
}

/** The name, with a number if it is taken. It is taken afterwards. */
export function unique(wanted: string, taken: Set<string>): string {
  let name = wanted;
  for (let number = 2; taken.has(name); number++) name = `${wanted}${number}`;
  taken.add(name);
  return name;
}

export function fieldsOf(guesses: readonly Guess[]): Fields {
  const names = propertyNames(guesses.map(({ column }) => column));
  const entries = guesses.flatMap(({ column, field }, index): [string, Field][] =>
    field ? [[names[index], names[index] === column ? field : field.from(column)]] : [],
  );
  return Object.fromEntries(entries);
}
