import { generate } from '../../base/generate';
import type { JsonBytes } from './json-bytes';

/** Returns false, with part of the value written, for one that it leaves to the printer. */
export type Put = (out: JsonBytes, value: unknown) => boolean;

export interface Member {
  readonly name: string;
  /** What the output calls it. */
  readonly key: string;
  readonly put: Put;
}

/** Past this, a function takes long to compile, and the keys are likely to be data. */
const MAX_MEMBERS = 100;
const MAX_KEY_CHARS = 100;

/** Writes objects that have just these members, in this order, and hands any other to its plain twin, `otherwise`. */
export function objectPutter(members: readonly Member[], otherwise: Put): Put {
  if (members.length === 0 || members.length > MAX_MEMBERS) return otherwise;
  if (members.some(({ key }) => key.length > MAX_KEY_CHARS)) return otherwise;
  const putters = Object.fromEntries(members.map(({ put }, index) => [`put${index}`, put]));
  const names = members.map(({ name }) => name);
  return generate<Put>(objectTemplate(members), { ...putters, names, otherwise }) ?? otherwise;
}

/** Writes any value, and is fastest for objects like `sample`. The budget bounds its depth too. */
export function putterLike(
  sample: unknown,
  depth: number = 0,
  budget: { members: number } = { members: MAX_MEMBERS },
): Put {
  const putAny: Put = (out, value) => out.putValue(value, depth);
  if (typeof sample === 'string') return putLikeString(putAny);
  if (typeof sample === 'number') return putLikeNumber(putAny);
  if (typeof sample !== 'object' || sample?.constructor !== Object) return putAny;
  const entries = Object.entries(sample);
  if (entries.length > budget.members) return putAny;
  budget.members -= entries.length;
  const members = entries.map(([name, value]) => ({ name, key: name, put: putterLike(value, depth + 1, budget) }));
  return objectPutter(members, putAny);
}

function putLikeString(putAny: Put): Put {
  return (out, value) => (typeof value === 'string' ? out.putString(value) : putAny(out, value));
}

function putLikeNumber(putAny: Put): Put {
  return (out, value) => (typeof value === 'number' ? out.putNumber(value) : putAny(out, value));
}

/** Names enter it only as string literals, and keys as numbers. */
function objectTemplate(members: readonly Member[]): string {
  const loads = members.map(({ name }, index) => `const v${index} = row[${JSON.stringify(name)}];`);
  const puts = members.map(
    ({ key }, index) => `${constantTemplate(`${index === 0 ? '{' : ','}${JSON.stringify(key)}:`)}
    if (!put${index}(out, v${index})) return false;`,
  );
  return `(out, row) => {
    if (typeof row !== 'object' || row === null || row.constructor !== Object) return otherwise(out, row);
    let count = 0;
    for (const key in row) {
      if (count === ${members.length} || key !== names[count++]) return otherwise(out, row);
      if (!Object.prototype.hasOwnProperty.call(row, key)) return otherwise(out, row);
    }
    if (count !== ${members.length}) return otherwise(out, row);
    ${loads.join('\n')}
    if (${members.map((_, index) => `v${index} === undefined`).join(' || ')}) return otherwise(out, row);
    let view, at;
    ${puts.join('\n')}
    out.putByte(125);
    return true;
  }`;
}

/** Stores eight bytes at a time. As a double, no UTF-8 is NaN, so each keeps its bits. */
function constantTemplate(text: string): string {
  const length = Buffer.byteLength(text);
  const padded = Buffer.from(text + ' '.repeat(7));
  const stores = Array.from(
    { length: Math.ceil(length / 8) },
    (_, word) => `view.setFloat64(at + ${word * 8}, ${padded.readDoubleLE(word * 8)}, true);`,
  );
  return `view = out.reserveView(${padded.length}); at = out.length; ${stores.join(' ')} out.length = at + ${length};`;
}
