import { describeShape, type Windowing } from '../../plan/windowing';
import type { Snapshot } from './snapshot';
import { shortDigest, type Anchor } from './stable-names';
import type { StateSchema } from './state-schema';

/** What version 0.1 stored. An anchor was only a name, and that of a step held a digest of its windows and state. */
export interface SnapshotOfFormat1 extends Omit<
  Snapshot,
  'anchors' | 'given' | 'deferred' | 'expiredEnds' | 'byPosition'
> {
  readonly anchors: readonly string[];
  /** The bounded sources whose elements it holds. */
  readonly seeds: readonly string[];
}

type Layout = Required<Pick<Anchor, 'windowings' | 'schema'>>;

const MOST_GUESSES = 10_000;
const ROLES: Readonly<Record<string, string>> = { keyedState: 'state', awaitSides: 'awaitSides' };

/** A digest cannot be read, so a step's layout is looked for among those that the steps of `now` may have grown from. */
export function fromFormat1({ anchors: names, seeds, ...rest }: SnapshotOfFormat1, now: readonly Anchor[]): Snapshot {
  const parsed = names.map(parse);
  const latenesses = new Set([0, ...parsed.flatMap(({ windowings = [] }) => windowings.map((w) => w.latenessMs))]);
  const layouts = new Map<string, Layout>();
  for (const { windowings, schema } of rest.settled ? [] : now) {
    if (!windowings || !schema) continue;
    for (const layout of earlierLayouts({ windowings, schema }, [...latenesses])) layouts.set(digestOf(layout), layout);
  }
  const anchors = parsed.map(({ digest = '', ...anchor }) => ({ ...anchor, ...layouts.get(digest) }));
  const targets = anchors.filter(({ kind }) => kind === 'sink' || (kind === 'step' && !rest.settled));
  const given = Object.fromEntries(targets.map(({ name }) => [name, seeds]));
  return { ...rest, anchors, given, deferred: {}, expiredEnds: {}, byPosition: true };
}

function parse(name: string): Anchor & { readonly digest?: string } {
  const [, kind, title] = /^(\w+) (.*?)(?: \(\d+\))?$/s.exec(name)!;
  if (kind === 'source' || kind === 'sink') return { name, kind, title };
  if (kind === 'window') {
    const windowing = JSON.parse(title) as Windowing;
    return { name, kind, title: describeShape(windowing.shape), windowings: [windowing] };
  }
  const [, step, digest] = /^"(.*)" \(\w+, layout (\w+)\)$/s.exec(title)!;
  return { name, kind: 'step', title: step, digest };
}

/** With each lateness that the checkpoint knows, and without any of its state and timers. It recorded no more. */
function earlierLayouts({ windowings, schema }: Layout, latenesses: readonly number[]): Layout[] {
  let layouts: Layout[] = [{ windowings, schema: { ...schema, combiners: {}, inputs: [], coders: [] } }];
  const vary = (others: (layout: Layout) => Layout[]): void => {
    if (layouts.length < MOST_GUESSES) layouts = layouts.flatMap((layout) => [layout, ...others(layout)]);
  };
  windowings.forEach((windowing, port) => {
    const others = latenesses.filter((latenessMs) => latenessMs !== windowing.latenessMs);
    vary((layout) =>
      others.map((latenessMs) => ({
        ...layout,
        windowings: layout.windowings.with(port, { ...windowing, latenessMs }),
      })),
    );
  });
  for (const part of ['slots', 'timers'] as const) {
    for (const name of Object.keys(schema[part]).reverse()) {
      const without = (full: StateSchema): StateSchema => ({
        ...full,
        [part]: Object.fromEntries(Object.entries(full[part]).filter(([other]) => other !== name)),
      });
      vary((layout) => [{ ...layout, schema: without(layout.schema) }]);
    }
  }
  return layouts;
}

function digestOf({ windowings, schema: { node, variant, slots, timers } }: Layout): string {
  const ofShuffle = [ROLES[node], Object.entries(slots), node === 'keyedState' ? timers : undefined, variant];
  return shortDigest(JSON.stringify([windowings, ...(node === 'combine' ? [variant] : ofShuffle)]));
}
