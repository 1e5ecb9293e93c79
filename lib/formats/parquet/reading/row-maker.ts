import { setOwn } from '../../../schema/plain-object';

/** Makes the row at an index of the columns, which are refilled in place. */
export type RowMaker = (at: number) => object;

export function plainRowMaker(names: readonly string[], columns: readonly unknown[][]): RowMaker {
  return (at) => {
    const row = {};
    for (let index = 0; index < names.length; index++) setOwn(row, names[index], columns[index][at]);
    return row;
  };
}

/** The same as one object literal, which V8 builds in one step. Names enter it as JSON strings. */
export function generatedRowMaker(names: readonly string[], columns: readonly unknown[][]): RowMaker {
  if (names.includes('__proto__')) return plainRowMaker(names, columns);
  const parameters = names.map((_, index) => `column${index}`);
  const properties = names.map((name, index) => `${JSON.stringify(name)}: column${index}[at]`);
  try {
    return new Function(`[${parameters.join(', ')}]`, `return (at) => ({ ${properties.join(', ')} });`)(columns);
  } catch {
    // The process forbids generated code.
    return plainRowMaker(names, columns);
  }
}
