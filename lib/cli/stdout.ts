import { types } from 'node:util';

/** Resolves once stdout has taken the text, so that a slow reader slows the writer. */
export function print(text: string | Uint8Array): Promise<void> {
  return new Promise((resolve, reject) => process.stdout.write(text, (error) => (error ? reject(error) : resolve())));
}

const CHUNK_LENGTH = 1 << 16;

/** Prints an element a line. With several collections, each line also says which one it is from. */
export async function printOutputs(outputs: Readonly<Record<string, readonly unknown[]>>): Promise<void> {
  const collections = Object.entries(outputs);
  let chunk = '';
  for (const [output, elements] of collections) {
    for (const element of elements) {
      chunk += `${toJson(collections.length === 1 ? element : { output, element: element ?? null })}\n`;
      if (chunk.length < CHUNK_LENGTH) continue;
      await print(chunk);
      chunk = '';
    }
  }
  if (chunk) await print(chunk);
}

/** For an unbounded job, whose outputs are never whole. */
export function printAsTheyCome(output: string, elements: unknown[], all: readonly string[]): Promise<void> {
  return printOutputs(Object.fromEntries(all.map((name) => [name, name === output ? elements : []])));
}

/** JSON that keeps what `JSON.stringify` would refuse or blank out. */
export function toJson(value: unknown): string {
  return JSON.stringify(value ?? null, function (this: Record<string, unknown>, key: string, member: unknown): unknown {
    const original = this[key];
    if (typeof member === 'bigint' || (typeof member === 'number' && !Number.isFinite(member))) return String(member);
    if (types.isUint8Array(original)) return Buffer.from(original).toString('base64');
    if (types.isMap(member) || types.isSet(member) || types.isTypedArray(member)) return [...member];
    if (types.isNativeError(member)) return { ...member, name: member.name, message: member.message };
    return types.isRegExp(member) ? String(member) : member;
  });
}
