/**
 * Fills `target` from the format's mix of repeated and bit-packed runs, which levels and dictionary indexes use.
 * hyparquet's own decoder trusts the length of a run, so that a damaged one can exhaust the heap.
 */
export function decodeRuns<Target extends Uint8Array | Uint32Array>(
  bytes: Uint8Array,
  width: number,
  target: Target,
): Target {
  if (!(width <= 32)) throw new Error(`a page has values of ${width} bits`);
  if (width === 0) return target;
  let at = 0;
  for (let done = 0; done < target.length;) {
    let header = 0;
    for (let weight = 1, byte = 128; byte >= 128; weight *= 128) header += ((byte = bytes[at++]) & 127) * weight;
    const isPacked = header % 2 === 1;
    const count = Math.min(isPacked ? (header - 1) * 4 : header / 2, target.length - done);
    const end = at + Math.ceil(((isPacked ? count : 1) * width) / 8);
    if (!(end <= bytes.length)) throw new Error('a page ends before its values do');
    unpack(bytes, at, width, target, done, done + (isPacked ? count : 1));
    if (!isPacked) target.fill(target[done], done, done + count);
    at = end;
    done += count;
  }
  return target;
}

function unpack(
  bytes: Uint8Array,
  start: number,
  width: number,
  target: Uint8Array | Uint32Array,
  from: number,
  to: number,
): void {
  const mask = -1 >>> (32 - width);
  // The bits that are left of the last byte read.
  let [at, rest, restBits] = [start, 0, 0];
  for (let index = from; index < to; index++) {
    let value = rest;
    let bits = restBits;
    for (; bits < width; bits += 8) value |= bytes[at++] << bits;
    target[index] = value & mask;
    restBits = bits - width;
    rest = bytes[at - 1] >> (8 - restBits);
  }
}
