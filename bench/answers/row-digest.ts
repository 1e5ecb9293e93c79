export interface Digest {
  rows: number;
  checksum: number;
}

/** Sums a hash of every cell of every row, so that millions of rows compare as two numbers. */
export class RowDigest {
  readonly #ordered: boolean;
  #rows = 0;
  #checksum = 0;

  constructor({ ordered }: { ordered: boolean } = { ordered: false }) {
    this.#ordered = ordered;
  }

  add(cells: readonly unknown[]): void {
    const text = cells.join('\0');
    let hash = this.#ordered ? this.#rows + 1 : 1;
    for (let at = 0; at < text.length; at++) {
      hash = Math.imul(hash ^ (hash >>> 15), 0x2c1b3c6d) ^ text.charCodeAt(at);
    }
    // Without a last mix, two rows could swap their last characters unnoticed.
    hash = Math.imul(hash ^ (hash >>> 16), 0x297a2d39);
    this.#checksum = (this.#checksum + (hash ^ (hash >>> 15))) >>> 0;
    this.#rows += 1;
  }

  result(): Digest {
    return { rows: this.#rows, checksum: this.#checksum };
  }
}
