import { generate, propertyKey } from '../../base/generate';
import { type HugeReader, SCALAR_READERS } from './scalar-readers';
import type { Shape, Steps } from './shapes';

/** Gives what JSON.parse would for a line of the loaded chunk, or undefined if it has another shape or is damaged. */
export type ShapeParser = (start: number, end: number) => unknown;

export function shapeParser(root: Shape, readHuge: HugeReader): ShapeParser | undefined {
  return generate<ShapeParser>(parserSource(root), { ...SCALAR_READERS, readHuge });
}

/** A function for each place that holds objects or arrays. Keys enter it only as numbers and string literals. */
function parserSource(root: Shape): string {
  const functions: string[] = [];
  const expressions = new Map<Shape, string>();
  const define = (body: string): string => {
    const name = `read${functions.length}`;
    functions.push(`const ${name} = (at) => {${body}\n};`);
    return `${name}(at)`;
  };
  /** An expression for the value at `at`. Any scalar is read at any place. */
  const valueOf = (shape: Shape): string => {
    let code = expressions.get(shape);
    if (code !== undefined) return code;
    code = 'bytes[at] === 34 ? readString(at) : readBare(at, readHuge)';
    if (shape.items) code = `bytes[at] === 91 ? ${define(arrayTemplate(valueOf(shape.items)))} : ${code}`;
    if (shape.steps.size > 0) code = `bytes[at] === 123 ? ${define(stepsTemplate(shape.steps, [], valueOf))} : ${code}`;
    expressions.set(shape, code);
    return code;
  };
  const line = lineTemplate(valueOf(root));
  return `(() => {\n${functions.join('\n')}\n${line}\n})()`;
}

function lineTemplate(value: string): string {
  return `return (start, end) => {
    const at = skipSpaces(start);
    const value = ${value};
    return value !== undefined && skipSpaces(cursor[0]) === end ? value : undefined;
  };`;
}

/** The rest of an object, whose values so far are in `v0`, `v1` and so on. */
function stepsTemplate(steps: Steps, keys: readonly string[], valueOf: (shape: Shape) => string): string {
  // `"a": ` must be tried before `"a":`.
  const longestFirst = [...steps].sort(([a], [b]) => b.length - a.length);
  const branches = longestFirst.map(([text, step]) => {
    const expected = Buffer.from(text);
    const rest = step
      ? `at += ${expected.length};
        const v${keys.length} = ${valueOf(step.value)};
        if (v${keys.length} === undefined) return undefined;
        at = cursor[0];${stepsTemplate(step.next, [...keys, step.key], valueOf)}`
      : `cursor[0] = at + ${expected.length};
        return { ${keys.map((key, index) => `${propertyKey(key)}: v${index}`).join(', ')} };`;
    return `\nif (${matchTemplate(expected)}) {\n${rest}\n}`;
  });
  return `${branches.join('')}\nreturn undefined;`;
}

/** Compares up to eight bytes at a time. As a double, no text is zero or NaN, so equal doubles are equal bytes. */
function matchTemplate(expected: Buffer): string {
  const width = expected.length >= 8 ? 8 : expected.length >= 4 ? 4 : 1;
  const tests = Array.from({ length: Math.ceil(expected.length / width) }, (_, index) => {
    const offset = Math.min(index * width, expected.length - width);
    if (width === 8) return `view.getFloat64(at + ${offset}, true) === ${expected.readDoubleLE(offset)}`;
    if (width === 4) return `view.getInt32(at + ${offset}, true) === ${expected.readInt32LE(offset)}`;
    return `bytes[at + ${offset}] === ${expected[offset]}`;
  });
  return tests.join(' && ');
}

/** Short arrays are made by literals, since the first `push` allocates room for 17 items. */
function arrayTemplate(item: string): string {
  return `
    at = skipSpaces(at + 1);
    if (bytes[at] === 93) { cursor[0] = at + 1; return []; }
    let a, b, c, items;
    for (let count = 1; ; count++) {
      const item = ${item};
      if (item === undefined) return undefined;
      if (count === 1) a = item;
      else if (count === 2) b = item;
      else if (count === 3) c = item;
      else if (count === 4) items = [a, b, c, item];
      else items.push(item);
      at = skipSpaces(cursor[0]);
      if (bytes[at] === 93) {
        cursor[0] = at + 1;
        return count === 1 ? [a] : count === 2 ? [a, b] : count === 3 ? [a, b, c] : items;
      }
      if (bytes[at] !== 44) return undefined;
      at = skipSpaces(at + 1);
    }`;
}
