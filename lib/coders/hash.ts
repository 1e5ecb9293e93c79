const imul = Math.imul;

function absorb(hash: number, word: number): number {
  const product = imul(hash ^ word, 0x9e3779b1);
  return product ^ (product >>> 15);
}

/** Makes every bit of the result depend on every bit of the input. */
export function scramble(hash: number): number {
  hash = imul(hash ^ (hash >>> 16), 0x85ebca6b);
  hash = imul(hash ^ (hash >>> 13), 0xc2b2ae35);
  return hash ^ (hash >>> 16);
}

/** The four bytes at `at`, with zeros in place of those from `end` on. */
export function wordAt(view: DataView, at: number, end: number): number {
  const left = end - at;
  if (left >= 4) return view.getInt32(at, true);
  return left > 0 ? view.getInt32(at, true) & ((1 << (left << 3)) - 1) : 0;
}

/** `hashBytes` of a key of at most twelve bytes, given as words. */
export function hashWords(first: number, second: number, third: number): number {
  return absorb(absorb(absorb(0, first), second), third);
}

/** A quick hash for tables. `scramble` it before taking its bits for anything else. */
export function hashBytes(view: DataView, start: number, end: number): number {
  let hash = 0;
  let at = start | 0;
  for (const last = (end - 4) | 0; at <= last; at = (at + 4) | 0) hash = absorb(hash, view.getInt32(at, true));
  if (at < end) hash = absorb(hash, view.getInt32(at, true) & ((1 << ((end - at) << 3)) - 1));
  if (end - start <= 8) hash = absorb(hash, 0);
  return end - start <= 4 ? absorb(hash, 0) : hash;
}

/** A slower hash that behaves like a different random function for each seed. */
export function seededHash(view: DataView, start: number, end: number, seed: number): number {
  let hash = scramble(seed ^ 0x2545f491);
  for (let at = start; at < end; at += 4) hash = scramble(hash ^ wordAt(view, at, end));
  return scramble(hash + end - start) >>> 0;
}

/** Every step can be undone, so damage within one word always changes the result. Four lanes run side by side. */
export function checksum(view: DataView, start: number, end: number): number {
  let a = 1;
  let b = 2;
  let c = 3;
  let d = 4;
  let at = start | 0;
  for (const last = (end - 16) | 0; at <= last; at = (at + 16) | 0) {
    a = absorb(a, view.getInt32(at, true));
    b = absorb(b, view.getInt32((at + 4) | 0, true));
    c = absorb(c, view.getInt32((at + 8) | 0, true));
    d = absorb(d, view.getInt32((at + 12) | 0, true));
  }
  let sum = absorb(absorb(absorb(absorb(end - start, a), b), c), d);
  for (; at < end; at += 4) sum = absorb(sum, wordAt(view, at, end));
  return sum >>> 0;
}
