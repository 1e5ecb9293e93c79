// Nothing says which parts of an error's message came from a record. The program says which did not: the strings that
// are written where the error is made, and the fixed phrases of JavaScript's own errors. All else is left out.
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { tokenizer } from 'acorn';
import { framesOf } from '../plan/call-site';

const LEFT_OUT = '…';
const LINES_OF_A_CALL = 20;
const WORD = /[\p{L}\p{N}_$]+/gu;
const RUNTIME_PHRASES = [
  ...['undefined', 'null'].flatMap((nothing) => [
    `Cannot read properties of ${nothing} (reading '`,
    `Cannot set properties of ${nothing} (setting '`,
    `' as it is ${nothing}.`,
  ]),
  ...['a function', 'a constructor', 'defined', 'iterable', 'valid JSON', 'extensible'].map((is) => ` is not ${is}`),
  ...['time value', 'array length', 'string length', 'URL'].map((what) => `Invalid ${what}`),
  'Cannot destructure property',
  'Cannot assign to read only property',
  'Cannot add property',
  'Cannot convert undefined or null to object',
  'Cannot convert',
  'to a BigInt',
  'Cannot mix BigInt and other types, use explicit conversions',
  'Do not know how to serialize a BigInt',
  'Converting circular structure to JSON',
  'Unexpected end of JSON input',
  'Unexpected token',
  'Assignment to constant variable.',
  'Reduce of empty array with no initial value',
  'Maximum call stack size exceeded',
  'Division by zero',
];

type Thrown = Pick<NodeJS.ErrnoException, 'message' | 'stack' | 'code' | 'syscall'>;

/** The message with `…` for whatever was put into it at run time: `No credit for …`. */
export function messageWithoutData(error: Thrown): string {
  const { line, call } = sourceOf(error);
  const { code, syscall } = error;
  const phrases = [...RUNTIME_PHRASES, ...stringsIn(call), ...(syscall && code ? [syscall, code] : [])];
  const names = new Set(line.replace(/(["'`]).*?\1/g, '').match(WORD));
  const keep = (text: string, unused: readonly string[]): string => {
    const phrase = unused.find((each) => text.includes(each));
    if (phrase === undefined) {
      // JavaScript's errors quote the code, as in `row.total is not a function`.
      const isCode = (text.match(WORD) ?? []).every((word) => names.has(word)) && /^[\p{L}\p{N}_$ .:'()]*$/u.test(text);
      return isCode ? text : text.replace(/\S(.*\S)?/s, LEFT_OUT);
    }
    const [at, others] = [text.indexOf(phrase), unused.filter((each) => each !== phrase)];
    return keep(text.slice(0, at), others) + phrase + keep(text.slice(at + phrase.length), others);
  };
  return keep(
    String(error.message),
    phrases.filter((phrase) => phrase.trim() !== '').sort((a, b) => b.length - a.length),
  );
}

/** The lines of the error's stack that are frames. A message may hold lines that look like them. */
export function framesIn({ stack = '', message }: Thrown): string[] {
  const at = stack.indexOf(message);
  return (at < 0 ? stack : stack.slice(at + message.length)).split('\n').filter((line) => /^\s+at /.test(line));
}

/** The line that made the error, and the code from there on. */
function sourceOf(error: Thrown): { line: string; call: string } {
  try {
    const [{ file, line, column }] = framesOf(framesIn(error));
    // The linked library runs under a name of its own.
    const path = file === 'millrace:linked.js' ? __filename : file.startsWith('file:') ? fileURLToPath(file) : file;
    const lines = readFileSync(path, 'utf8').split('\n', line + LINES_OF_A_CALL);
    const code = lines.slice(line - 1).join('\n');
    return { line: lines[line - 1], call: code.slice(column - 1) };
  } catch {
    return { line: '', call: '' };
  }
}

/** The strings and the fixed parts of templates among the arguments of the `new Error(...)` in `code`'s first line. */
function stringsIn(code: string): string[] {
  const strings: string[] = [];
  let depth = 0;
  // A source map may lead to a place a little earlier in the line.
  const start = /^.*?(?=\bnew\s|Error\()/.exec(code)?.[0].length;
  if (start === undefined) return [];
  try {
    for (const token of tokenizer(code.slice(start), { ecmaVersion: 'latest' })) {
      const { type, value } = token as typeof token & { value: string };
      if (type.label === 'string' || type.label === 'template') strings.push(value);
      if (type.label === '(') depth++;
      if (type.label === ')' && --depth === 0) break;
    }
  } catch {
    // The call goes on past the lines that were taken.
  }
  return strings;
}
