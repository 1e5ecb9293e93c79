import { Fault } from '../base/fault';

/** How deep arrays and objects may nest in JSON that is read or written. */
export const MAX_JSON_DEPTH = 256;

const [QUOTE, BACKSLASH] = [34, 92];
const TOKEN_START = /"|-?\d[\d.eE+-]*/g;

/** Parses JSON, or throws a fault that says what is wrong with `what`. */
export function parseJson(text: string, what: string): unknown {
  if (text.length > 2 * MAX_JSON_DEPTH && nestsTooDeep(text)) {
    throw new Fault(`${what} nests deeper than the limit of ${MAX_JSON_DEPTH} levels.`);
  }
  try {
    return JSON.parse(text);
  } catch (error) {
    throw new Fault(`${what} is not valid JSON: ${(error as Error).message}.`);
  }
}

/**
 * Parses text that is known to be valid JSON, and lets `revive` make each number from its digits. Node 20 shows a
 * reviver no source text, so each number is first replaced by its index in a list.
 */
export function parseJsonNumbers(text: string, revive: (literal: string) => unknown): unknown {
  const literals: string[] = [];
  let indexed = '';
  let copied = 0;
  TOKEN_START.lastIndex = 0;
  for (let token = TOKEN_START.exec(text); token; token = TOKEN_START.exec(text)) {
    if (token[0] === '"') {
      TOKEN_START.lastIndex = closingQuote(text, token.index) + 1;
    } else {
      indexed += text.slice(copied, token.index) + (literals.push(token[0]) - 1);
      copied = TOKEN_START.lastIndex;
    }
  }
  const restore = (value: unknown): unknown => {
    if (typeof value === 'number') return revive(literals[value]);
    if (typeof value !== 'object' || value === null) return value;
    const holder = value as Record<string, unknown>;
    for (const key of Object.keys(holder)) holder[key] = restore(holder[key]);
    return holder;
  };
  return restore(JSON.parse(indexed + text.slice(copied)));
}

function closingQuote(text: string, opening: number): number {
  let at = opening + 1;
  for (; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code === QUOTE) break;
    if (code === BACKSLASH) at++;
  }
  return at;
}

function nestsTooDeep(text: string): boolean {
  if (countUpToLimit(text, '{') + countUpToLimit(text, '[') <= MAX_JSON_DEPTH) return false;
  let depth = 0;
  for (let at = 0; at < text.length; at++) {
    const char = text[at];
    if (char === '"') at = closingQuote(text, at);
    else if (char === '}' || char === ']') depth--;
    else if ((char === '{' || char === '[') && ++depth > MAX_JSON_DEPTH) return true;
  }
  return false;
}

function countUpToLimit(text: string, char: string): number {
  let count = 0;
  for (let at = text.indexOf(char); at >= 0 && count <= MAX_JSON_DEPTH; at = text.indexOf(char, at + 1)) count++;
  return count;
}
