import type { GroupNote } from '../../../formats/parquet/writing/encoding';
import type { Part } from './part-writer';

/** Row groups that follow one another in a part. */
export interface Run {
  readonly name: string;
  readonly start: number;
  end: number;
  readonly groups: GroupNote[];
}

/** Deals row groups out to `count` files of about equal size, in order. With no count, each part is a file. */
export function dealOut(all: readonly Part[], count: number | undefined): Run[][] {
  const parts = all.filter((part) => part.groups.length > 0);
  const files = Array.from({ length: count ?? Math.max(parts.length, 1) }, (): Run[] => []);
  const total = parts.flatMap((part) => part.groups).reduce((sum, group) => sum + group.bytes, 0);
  let before = 0;
  parts.forEach(({ name, groups }, index) => {
    let start = 0;
    for (const group of groups) {
      const runs = files[count === undefined ? index : Math.floor(((before + group.bytes / 2) * count) / total)];
      if (runs.at(-1)?.name !== name) runs.push({ name, start, end: start, groups: [] });
      const run = runs[runs.length - 1];
      run.groups.push(group);
      run.end = start += group.bytes;
      before += group.bytes;
    }
  });
  return files;
}
