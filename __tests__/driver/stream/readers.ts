import { defineUnboundedSource, pipeline } from 'millrace';

/** Four splits of ten reads each, which say what process made them. */
export const readers = pipeline((p) => ({
  reads: p.read(
    defineUnboundedSource<{ split: string; pid: number }, string, number>({
      name: 'readers',
      fixedSplits: true,
      split: () => ['a', 'b', 'c', 'd'].map((id) => ({ id, restriction: id, offset: 0 })),
      async read(split, offset, { emit }) {
        await emit({ split, pid: process.pid });
        return { offset: offset + 1, ended: offset === 9 };
      },
    }),
  ),
}));
