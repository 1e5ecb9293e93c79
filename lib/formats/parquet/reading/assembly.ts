import { setOwn } from '../../../schema/plain-object';
import { type Binding, type LeafBinding, leavesOf } from './binding';
import { type Alarm, type LeafCursor, nullFor } from './leaf-cursor';

/** Puts the next `count` values of a top-level column at the start of `target`. */
export type Fill = (target: unknown[], count: number) => void;

type Cursors = ReadonlyMap<LeafBinding, LeafCursor>;

export function fillerOf(binding: Binding, cursors: Cursors, alarm: Alarm): Fill {
  if (binding.kind === 'leaf') {
    const cursor = cursors.get(binding)!;
    return (target, count) => cursor.fill(target, count);
  }
  const next = assembler(binding, cursors, alarm);
  return (target, count) => {
    for (let at = 0; at < count; at++) target[at] = next();
  };
}

/** Rebuilds nested values from levels. Every leaf under a null or an empty list has one entry for it. */
function assembler(binding: Binding, cursors: Cursors, alarm: Alarm): () => unknown {
  const leaves = leavesOf(binding).map((leaf) => cursors.get(leaf)!);
  const [first] = leaves;
  if (binding.kind === 'leaf') return () => first.take();
  const { definition } = binding.column;
  const skipping = (value: unknown): unknown => {
    for (const leaf of leaves) leaf.skip();
    return value;
  };

  if (binding.kind === 'struct') {
    const members = binding.members.map(([name, inner]) => ({ name, next: assembler(inner, cursors, alarm) }));
    return () => {
      if (first.definition() < definition) return skipping(nullFor(binding, alarm));
      const row = {};
      for (const { name, next } of members) setOwn(row, name, next());
      return row;
    };
  }

  const { repetition } = binding.column;
  const nextItem = assembler(binding.item, cursors, alarm);
  return () => {
    const level = first.definition();
    if (level <= definition) return skipping(level === definition ? [] : nullFor(binding, alarm));
    const items = [nextItem()];
    while (first.repetition() === repetition) items.push(nextItem());
    return items;
  };
}
