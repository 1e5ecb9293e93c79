import { isDeepStrictEqual } from 'node:util';
import { UsageError } from '../../base/errors';
import { fitTogether, MOST_WINDOWS_TOGETHER } from '../../compiler/window-flow';
import type { Plan } from '../../plan/nodes';
import { describeShape } from '../../plan/windowing';
import type { Snapshot } from './snapshot';
import { labelOf, shortDigest, type Anchor } from './stable-names';
import { misfits, windowMisfits } from './state-schema';

/** Keys fall into this many partitions at least, for as long as they have state. */
const LEAST_PARTITIONS = 32;

const IF_GONE: Readonly<Record<Anchor['kind'], string>> = {
  source: 'is gone, and its offsets would be lost',
  step: 'is gone, and its state would be lost. If it has a new name, declare that in renamedFrom',
  window: 'are gone, or have another trigger or less lateness, and may still be open',
  sink: 'is gone, and may have output to commit',
};

export interface Resuming {
  readonly anchors: readonly Anchor[];
  readonly renamedFrom: Plan['renamedFrom'];
  readonly folder: string;
  readonly workers: number;
}

/**
 * The snapshot that a run goes on from, under the names of its own pipeline. It refuses one that would drop or misread
 * what the checkpoint holds. Once no key has state, any pipeline fits, and keys may be partitioned anew.
 */
export function carryOver(stored: Snapshot, resuming: Resuming): Snapshot {
  const found = withChangedLists(stored, resuming.anchors);
  if (found.settled) {
    const partitions = Math.min(1024, Math.max(LEAST_PARTITIONS, 2 ** Math.ceil(Math.log2(4 * resuming.workers))));
    return { ...found, partitions, byPosition: false, stateIds: stateIdsOf(resuming.anchors, {}) };
  }
  const pairs = [...pairUp(found, resuming)];
  const renamed = <Item>(items: Readonly<Record<string, Item>>): Record<string, Item> =>
    Object.fromEntries(
      pairs.flatMap(([now, before]) => (before.name in items ? [[now.name, items[before.name]]] : [])),
    );
  const [watermarks, expiredEnds] = [renamed(found.watermarks), renamed(found.expiredEnds)];
  for (const [now, before] of pairs) {
    const [watermark, known = -Infinity] = [watermarks[now.name], expiredEnds[now.name]];
    if (watermark === Infinity) delete expiredEnds[now.name];
    else if (latenessOf(now) > latenessOf(before))
      expiredEnds[now.name] = Math.max(known, watermark - latenessOf(before));
  }
  return {
    ...found,
    state: renamed(found.state),
    stateIds: stateIdsOf(resuming.anchors, renamed(found.stateIds ?? {})),
    deferred: renamed(found.deferred),
    given: renamed(found.given),
    watermarks,
    expiredEnds,
  };
}

/** A new step's follows from its name, so a run that ends before it can store that leaves the next to find the same. */
function stateIdsOf(anchors: readonly Anchor[], known: Readonly<Record<string, string>>): Record<string, string> {
  const ids = { ...known };
  for (const { name } of anchors.filter(({ kind, name }) => kind === 'step' && !(name in known))) {
    let id = shortDigest(name);
    while (Object.values(ids).includes(id)) id = shortDigest(id);
    ids[name] = id;
  }
  return ids;
}

/** A source whose list of topics has changed takes over the offsets of those that it replaces. */
function withChangedLists(found: Snapshot, anchors: readonly Anchor[]): Snapshot {
  const gone = found.anchors.filter(({ name }) => name in found.sources && !anchors.some((now) => now.name === name));
  let changed = found;
  for (const now of anchors.filter(({ isList, name }) => isList && !(name in found.sources))) {
    const replaced = gone.filter(({ title }) => title.split(',').some((item) => now.title.split(',').includes(item)));
    if (replaced.length === 0) continue;
    const saved = replaced.map(({ name }) => found.sources[name]);
    const source = {
      ...saved[0],
      splits: saved.flatMap(({ splits }) => splits),
      memory: saved.flatMap(({ memory }) => memory ?? []),
    };
    changed = {
      ...changed,
      anchors: [...changed.anchors.filter((before) => !replaced.includes(before)), now],
      sources: { ...changed.sources, [now.name]: source },
    };
  }
  return changed;
}

/** For each of the pipeline's anchors that is not new, the stored one that it continues. */
function pairUp(found: Snapshot, { anchors, renamedFrom, folder }: Resuming): Map<Anchor, Anchor> {
  const stored = found.anchors;
  const titles = new Set(stored.flatMap(({ kind, title }) => (kind === 'step' ? title : [])));
  // A declaration may stay after the checkpoint has taken the new name.
  const formerTitle = ({ kind, title }: Anchor): string =>
    kind !== 'step' || titles.has(title) ? title : formerName(title, renamedFrom);
  const pairs = new Map<Anchor, Anchor>();
  const problems: string[] = [];
  const unpaired = (before: Anchor): Anchor[] =>
    anchors.filter((now) => !pairs.has(now) && now.kind === before.kind && formerTitle(now) === before.title);
  const fitting = (before: Anchor): Anchor[] =>
    unpaired(before).filter((now) => reasons(before, now, found).length === 0);
  // Those that the fewest could continue choose first.
  for (const before of stored.toSorted((a, b) => latenessOf(b) - latenessOf(a))) {
    const fits = fitting(before);
    const now =
      fits.find(({ title }) => title !== before.title) ??
      fits.find(({ windowings }) => isDeepStrictEqual(windowings, before.windowings)) ??
      fits[0];
    if (now) pairs.set(now, before);
  }
  const heirs = new Map([...pairs].map(([now, before]) => [before, now]));
  for (const before of stored) {
    const [label, heir, [other]] = [labelOf(before), heirs.get(before), unpaired(before)];
    if (!heir) {
      const why = other && before.kind !== 'window' ? reasons(before, other, found) : [];
      problems.push(why.length > 0 ? `${label}: ${why.join('; ')}` : `${label} ${IF_GONE[before.kind]}`);
    } else if (heir.title === before.title && fitting(before).length > 0) {
      // A window keeps only a watermark, which it can do without.
      if (before.kind === 'window') heirs.delete(before);
      else problems.push(`${label} cannot be told from a new one that is like it. ${howToTell(before)}`);
    }
  }
  for (const now of anchors.filter((anchor) => anchor.retractions && !pairs.has(anchor))) {
    if (problems.length === 0)
      problems.push(`${labelOf(now)} is new, and would be told to take back what it never got`);
  }
  if (problems.length === 0) return new Map([...heirs].map(([before, now]) => [now, before]));
  throw new UsageError(
    `The checkpoint in ${folder} holds what this pipeline cannot carry over:\n` +
      [...new Set(problems)].map((problem) => `  ${problem}\n`).join('') +
      'Run the earlier pipeline with --drain first, which keeps the offsets, or name another folder to start over.',
  );
}

function reasons(before: Anchor, now: Anchor, { byPosition, deferred }: Snapshot): string[] {
  if (before.kind === 'sink') {
    const [was, is] = [before, now].map(({ windowings }) => windowings && describeShape(windowings[0].shape));
    return was && is && was !== is ? [`it is in ${is}, and was in ${was}`] : [];
  }
  if (before.kind === 'source') return [];
  if (!before.windowings) return ['its windows, triggers, state or timers are not those that version 0.1 ran it with'];
  if (before.retractions !== now.retractions)
    return [`it ${now.retractions ? 'now gets' : 'no longer gets'} retractions`];
  if (before.keepsValues && !now.keepsValues) return ['it keeps values for a side input with windows, which is gone'];
  const whyInOrder = byPosition
    ? 'its state is from version 0.1'
    : deferred[before.name] && 'its job was not stopped, and it has input that waits';
  const ofState = before.schema ? misfits(before.schema, now.schema!, whyInOrder) : [];
  const [was, is] = [before, now].map(
    ({ schema, windowings, retractions }) => schema?.node === 'combine' && !retractions && fitTogether(windowings![0]),
  );
  if (was && !is && windowMisfits(before.windowings, now.windowings!).length === 0) {
    return [
      `with that lateness a key has more than ${MOST_WINDOWS_TOGETHER} sliding windows open, which are stored otherwise`,
    ];
  }
  return [...windowMisfits(before.windowings, now.windowings!), ...ofState];
}

function howToTell({ kind }: Anchor): string {
  return kind === 'step' ? 'Give the new step a name with named()' : 'Use it once, and branch or unite the collections';
}

/** The name of a composite stands for the steps inside it. The longest that is declared counts. */
function formerName(name: string, renamedFrom: Plan['renamedFrom']): string {
  const declared = Object.keys(renamedFrom).filter((now) => `${name}/`.startsWith(`${now}/`));
  const [now] = declared.sort((a, b) => b.length - a.length);
  return now === undefined ? name : renamedFrom[now] + name.slice(now.length);
}

function latenessOf({ windowings = [] }: Anchor): number {
  return Math.max(0, ...windowings.map(({ latenessMs }) => latenessMs));
}
