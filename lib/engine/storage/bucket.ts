import type { BlockRef } from './shuffle-blocks';

/** The blocks that hold every value of some keys: a partition, or part of one. Each input's are in order. */
export class Bucket {
  readonly refs: BlockRef[] = [];
  bytes = 0;
  records = 0;

  /** `oneKey` is set when all the records are known to have the same key. */
  constructor(readonly oneKey: boolean) {}

  add(ref: BlockRef): void {
    this.refs.push(ref);
    this.bytes += ref.length;
    this.records += ref.records;
  }

  refsOf(input: number): BlockRef[] {
    return this.refs.filter((ref) => ref.input === input);
  }

  recordsOf(input: number): number {
    return this.refs.reduce((sum, ref) => (ref.input === input ? sum + ref.records : sum), 0);
  }
}
