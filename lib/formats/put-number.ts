/** Room for any number or date that these writers put. */
export const MAX_SCALAR_BYTES = 32;

/**
 * Writes a 32-bit integer or a number such as a price, as `String` would. Returns where it ends, or -1 for any
 * other number.
 */
export function putShortNumber(bytes: Uint8Array, at: number, value: number): number {
  const size = Math.abs(value);
  if (value < 0) bytes[at++] = 45;
  if ((size | 0) === size) return value === 0 && 1 / value < 0 ? -1 : putDigits(bytes, at, size | 0, 0);
  // A decimal this short that divides back to the number is also its shortest spelling.
  const cents = Math.round(size * 100);
  if (cents > 0x7fffffff || cents / 100 !== size) return -1;
  return (cents | 0) % 10 === 0 ? putDigits(bytes, at, (cents / 10) | 0, 1) : putDigits(bytes, at, cents | 0, 2);
}

/** Writes `whole` with a point before its last `decimals` digits. */
function putDigits(bytes: Uint8Array, start: number, whole: number, decimals: number): number {
  let count = 1;
  for (let limit = 10; count < 10 && whole >= limit; limit = (limit * 10) | 0) count++;
  const end = start + (decimals === 0 ? count : Math.max(count, decimals + 1) + 1);
  const point = decimals === 0 ? -1 : end - decimals - 1;
  for (let at = end - 1; at >= start; at--) {
    if (at === point) bytes[at--] = 46;
    const rest = (whole / 10) | 0;
    bytes[at] = 48 + whole - rest * 10;
    whole = rest;
  }
  return end;
}
