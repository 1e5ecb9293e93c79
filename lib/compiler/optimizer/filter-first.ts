import type { CallbackFn } from '../../plan/element-fn';
import type { CollectionId, ParDoNode, Plan, ReadNode } from '../../plan/nodes';
import { stepTitle } from '../../plan/step-name';
import type { Member } from '../stage';
import { summarize } from './callbacks/summarize';
import { sightings } from './sightings';

/** The filters at the start of a stage that can decide on a few fields, before the row is built. */
export interface Gate {
  readonly filters: readonly GateFilter[];
  readonly fields: readonly string[];
}

export interface GateFilter {
  readonly node: ParDoNode;
  /** A `flatMap` here is a generator that yields its row or nothing. */
  readonly fn: CallbackFn;
}

/**
 * A filter in the gate runs there and nowhere else: once for each row, at the same moment as otherwise. So it need not
 * be pure. It only must be unable to tell its argument from the row, which it is if all it does is read named fields.
 * This takes for granted that the reader gives both the same values, so that a change inside a Date or a list stays.
 * Gives the reason if there is no gate.
 */
export function planGate(
  plan: Plan,
  reader: ReadNode,
  members: readonly Member[],
  built: readonly string[],
): Gate | string {
  let gate: Gate = { filters: [], fields: [] };
  for (let rows = reader.outputs[0]; ;) {
    const next = nextFilter(members, rows);
    const wider = typeof next === 'string' ? next : widen(plan, gate, next, reader, built);
    if (typeof wider === 'string') return gate.filters.length > 0 ? gate : wider;
    gate = wider;
    rows = gate.filters.at(-1)!.node.outputs[0];
  }
}

function nextFilter(members: readonly Member[], rows: CollectionId): GateFilter | string {
  const branches = members.filter(({ input }) => input === rows);
  if (branches.length > 1) return 'the rows go to several steps; put a filter that all share before they branch';
  const [member] = branches as (Member | undefined)[];
  if (member?.kind === 'pass') return nextFilter(members, member.outputs[0]);
  const fn = member?.kind === 'parDo' ? member.node.fn.get() : undefined;
  if (member?.kind === 'parDo' && fn && 'callback' in fn && !fn.flow) {
    const isFilter = fn.form === 'filter' || (fn.form === 'flatMap' && summarize(fn.callback).yieldsInput);
    if (isFilter) return { node: member.node, fn };
  }
  return 'no filter comes straight after the reader';
}

function widen(plan: Plan, gate: Gate, filter: GateFilter, reader: ReadNode, built: readonly string[]): Gate | string {
  const title = stepTitle(plan, filter.node.step);
  const summary = summarize(filter.fn.callback);
  if (summary.isAsync) return `${title} is async; test what needs no waiting in a filter before it`;
  const read = new Set(gate.fields);
  for (const seen of sightings(summary, { kind: 'row', readers: [reader.id] }, filter.fn.form === 'flatMap')) {
    if ('reason' in seen) return `${title} ${seen.reason}`;
    read.add(seen.field);
  }
  // Such a function could outlive the call, and would then miss what later steps do to the real row.
  if (summary.captures) return `${title} uses the row in an inner function; copy the fields to constants first`;
  const fields = built.filter((field) => read.has(field));
  if (fields.length === built.length) return `${title} reads every field that is built, so there is nothing to save`;
  return { filters: [...gate.filters, filter], fields };
}
