/**
 * Assembles one WebAssembly function from the folded text format, so that the repository needs no binary. It knows
 * only the instructions that the scanner uses. The module exports the function as `run`, and its `memory`.
 */

type Node = string | Node[];

const TYPES: Readonly<Record<string, number>> = { i32: 0x7f, i64: 0x7e, v128: 0x7b };

// Loads and stores end with their alignment, and are followed by an offset.
const MEMORY_OPCODES: Readonly<Record<string, readonly number[]>> = {
  'i32.load8_u': [0x2d, 0],
  'i32.store': [0x36, 2],
  'v128.load': [0xfd, 0x00, 4],
};

const OPCODES: Readonly<Record<string, readonly number[]>> = {
  return: [0x0f],
  'i32.eqz': [0x45],
  'i32.eq': [0x46],
  'i32.ne': [0x47],
  'i32.lt_u': [0x49],
  'i32.gt_u': [0x4b],
  'i64.eqz': [0x50],
  'i32.add': [0x6a],
  'i32.sub': [0x6b],
  'i32.shr_u': [0x76],
  'i64.ctz': [0x7a],
  'i64.sub': [0x7d],
  'i64.and': [0x83],
  'i64.or': [0x84],
  'i64.shl': [0x86],
  'i32.wrap_i64': [0xa7],
  'i64.extend_i32_u': [0xad],
  'i8x16.splat': [0xfd, 0x0f],
  'i8x16.eq': [0xfd, 0x23],
  'v128.or': [0xfd, 0x50],
  'i8x16.bitmask': [0xfd, 0x64],
};

const [EMPTY_TYPE, END] = [0x40, 0x0b];

export function assemble(source: string, memoryPages: number): Uint8Array {
  const [, ...items] = parse(source) as Node[][];
  const declared = (kind: string): string[][] => items.filter(([head]) => head === kind) as string[][];
  const [params, locals, results] = [declared('param'), declared('local'), declared('result')];
  const variables = [...params, ...locals].map(([, name]) => name);
  const body = items.slice(params.length + locals.length + results.length);
  const typeOf = (declaration: string[]): number[] => [TYPES[declaration[declaration.length - 1]]];
  const code = [...list(locals.map((local) => [1, ...typeOf(local)])), ...encodeAll(body, variables, []), END];
  const name = (text: string): number[] => sized([...Buffer.from(text)]);
  const section = (id: number, ...entries: number[][]): number[] => [id, ...sized(list(entries))];
  return Uint8Array.from([
    ...[0, 0x61, 0x73, 0x6d, 1, 0, 0, 0],
    ...section(1, [0x60, ...list(params.map(typeOf)), ...list(results.map(typeOf))]),
    ...section(3, [0]),
    ...section(5, [0, ...leb128(memoryPages)]),
    ...section(7, [...name('run'), 0, 0], [...name('memory'), 2, 0]),
    ...section(10, sized(code)),
  ]);
}

function parse(source: string): Node {
  const open: Node[][] = [[]];
  for (const token of source.replace(/;;.*/g, '').match(/[()]|[^\s()]+/g) ?? []) {
    if (token === '(') open.unshift([]);
    else if (token === ')') open[1].push(open.shift() as Node[]);
    else open[0].push(token);
  }
  return open[0][0];
}

/** `labels` has the innermost first. */
function encodeAll(nodes: Node[], variables: string[], labels: string[]): number[] {
  return nodes.flatMap((node) => (typeof node === 'string' ? [] : encode(node, variables, labels)));
}

function encode([head, ...rest]: Node[], variables: string[], labels: string[]): number[] {
  const [op, word] = [head as string, rest[0] as string];
  const operands = (): number[] => encodeAll(rest, variables, labels);
  switch (op) {
    case 'block':
    case 'loop':
      return [op === 'block' ? 0x02 : 0x03, EMPTY_TYPE, ...encodeAll(rest, variables, [word, ...labels]), END];
    case 'if':
      return [...operands(), END];
    case 'then':
      return [0x04, EMPTY_TYPE, ...encodeAll(rest, variables, ['', ...labels])];
    case 'else':
      return [0x05, ...encodeAll(rest, variables, ['', ...labels])];
    case 'br':
    case 'br_if':
      return [...operands(), op === 'br' ? 0x0c : 0x0d, indexIn(labels, word)];
    case 'local.get':
    case 'local.set':
      return [...operands(), op === 'local.get' ? 0x20 : 0x21, indexIn(variables, word)];
    case 'i32.const':
    case 'i64.const':
      return [op === 'i32.const' ? 0x41 : 0x42, ...leb128(Number(word))];
  }
  if (op in OPCODES) return [...operands(), ...OPCODES[op]];
  if (!(op in MEMORY_OPCODES)) throw new Error(`Unknown instruction ${op}.`);
  const offset = typeof word === 'string' ? Number(word.slice('offset='.length)) : 0;
  return [...operands(), ...MEMORY_OPCODES[op], ...leb128(offset)];
}

function indexIn(names: string[], name: string): number {
  if (!names.includes(name)) throw new Error(`Unknown name ${name}.`);
  return names.indexOf(name);
}

/** The signed form, which for a value that is not negative is a valid unsigned one too. */
function leb128(value: number): number[] {
  return value >= -64 && value < 64 ? [value & 0x7f] : [(value & 0x7f) | 0x80, ...leb128(value >> 7)];
}

function sized(bytes: number[]): number[] {
  return [...leb128(bytes.length), ...bytes];
}

function list(entries: number[][]): number[] {
  return [...leb128(entries.length), ...entries.flat()];
}
