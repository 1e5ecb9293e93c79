import { Fault } from '../base/fault';
import { NON_FINITE_HINT } from './mismatch';
import { nonFiniteNumber } from './numbers';

/** How deep arrays and objects may nest in JSON that is read or written. */
export const MAX_JSON_DEPTH = 256;

const [QUOTE, BACKSLASH] = [34, 92];
const TOKEN_START = /"|-?(?:\d[\d.e+-]*|nan|inf(?:inity)?)/gi;
const MAX_INTEGER_DIGITS = 1000;

/**
 * Parses JSON, or throws a fault that says what is wrong with `what`. `nonFinite` allows the bare NaN and Infinity that
 * Python writes. Where the caller has no such option, it is undefined.
 */
export function parseJson(text: string, what: string, nonFinite?: boolean): unknown {
  if (text.length > 2 * MAX_JSON_DEPTH && nestsTooDeep(text)) {
    throw new Fault(`${what} nests deeper than the limit of ${MAX_JSON_DEPTH} levels.`);
  }
  try {
    return JSON.parse(text);
  } catch (error) {
    const isNonFinite = nonFinite !== undefined && isJsonButForNonFinite(text);
    if (isNonFinite && nonFinite) return parseJsonNumbers(text, numberOf);
    const hint = isNonFinite ? NON_FINITE_HINT : undefined;
    throw new Fault(`${what} is not valid JSON: ${(error as Error).message}.`, {
      hint,
      code: 'invalid-json',
      withoutData: `${what} is not valid JSON.`,
    });
  }
}

function isJsonButForNonFinite(text: string): boolean {
  if (!/nan|inf/i.test(text)) return false;
  try {
    JSON.parse(replaceNumbers(text, (literal) => (nonFiniteNumber(literal) === undefined ? literal : ' 0 ')));
    return true;
  } catch {
    return false;
  }
}

/** The same as `parseJson`, but an integer past 2^53 becomes a bigint. */
export function parseJsonExactly(text: string, what: string, nonFinite?: boolean): unknown {
  const value = parseJson(text, what, nonFinite);
  return hasHugeNumber(value) ? parseJsonNumbers(text, (literal) => exactNumber(literal, what)) : value;
}

function hasHugeNumber(value: unknown): boolean {
  if (typeof value === 'number') return Math.abs(value) > Number.MAX_SAFE_INTEGER;
  if (typeof value !== 'object' || value === null) return false;
  if (Array.isArray(value)) {
    for (let index = 0; index < value.length; index++) if (hasHugeNumber(value[index])) return true;
    return false;
  }
  for (const key in value) {
    const item = (value as Record<string, unknown>)[key];
    if (typeof item !== 'string' && hasHugeNumber(item)) return true;
  }
  return false;
}

export function exactNumber(literal: string, what: string): number | bigint {
  const number = Number(literal);
  if (Math.abs(number) <= Number.MAX_SAFE_INTEGER) return number;
  if (literal.length <= MAX_INTEGER_DIGITS && /^-?\d+$/.test(literal)) return BigInt(literal);
  const value = Number.isFinite(number) ? number : nonFiniteNumber(literal);
  if (value === undefined) throw new Fault(`${what} holds a number that is out of range.`);
  return value;
}

function numberOf(literal: string): number {
  return nonFiniteNumber(literal) ?? Number(literal);
}

/**
 * Parses text that is known to be valid JSON, and lets `revive` make each number from its digits. Node 20 shows a
 * reviver no source text, so each number is first replaced by its index in a list.
 */
export function parseJsonNumbers(text: string, revive: (literal: string) => unknown): unknown {
  const literals: string[] = [];
  const indexed = replaceNumbers(text, (literal) => String(literals.push(literal) - 1));
  const restore = (value: unknown): unknown => {
    if (typeof value === 'number') return revive(literals[value]);
    if (typeof value !== 'object' || value === null) return value;
    const holder = value as Record<string, unknown>;
    for (const key of Object.keys(holder)) holder[key] = restore(holder[key]);
    return holder;
  };
  return restore(JSON.parse(indexed));
}

function replaceNumbers(text: string, replace: (literal: string) => string): string {
  let replaced = '';
  let copied = 0;
  TOKEN_START.lastIndex = 0;
  for (let token = TOKEN_START.exec(text); token; token = TOKEN_START.exec(text)) {
    if (token[0] === '"') {
      TOKEN_START.lastIndex = closingQuote(text, token.index) + 1;
    } else {
      replaced += text.slice(copied, token.index) + replace(token[0]);
      copied = TOKEN_START.lastIndex;
    }
  }
  return replaced + text.slice(copied);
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
