import { inspect } from 'node:util';
import { Group } from '../../coders/group';
import type { CollectionId, ReadNode } from '../../plan/nodes';
import { timingOf } from '../../plan/timing';
import { Field, type Fields } from '../../schema/field';
import { isPlainObject, setOwn } from '../../schema/plain-object';
import { isCompound, itemOf, type Value } from '../expressions/value';
import { viewsOf } from '../fuse';
import type { CompiledPlan, Stage } from '../stage';
import { FieldLedger, type UsedFields } from './field-ledger';
import { flowThrough, MAP_FIRST } from './node-flow';
import { rowsIn, tuple, type RowShape, type Shape } from './shape';
import { ITEMS } from './sightings';

/** The fields that one reader may leave out: all but the `used`. */
export interface Pruning {
  readonly used: UsedFields;
  readonly shapes: ReadonlyMap<CollectionId, Shape>;
}

interface RowTrace {
  readonly ledger: FieldLedger;
  readonly shapes: Pruning['shapes'];
}

const traces = new WeakMap<CompiledPlan, RowTrace>();

/** Text says why a reader must give every field. Nothing comes back where the rewrite has no bearing. */
export function planPruning(compiled: CompiledPlan, reader: ReadNode): Pruning | string | undefined {
  if (!compiled.rewrites.includes('prune-fields') || !givesRows(reader)) return undefined;
  const { ledger, shapes } = traceOf(compiled);
  const used = ledger.fieldsOf(reader.id);
  if (typeof used === 'string') return used;
  const isWhole = reader.source.get().rowFields?.every((name) => used.get(name) === true);
  return isWhole ? 'every field is used' : { used, shapes };
}

export function prune(fields: Fields, used: UsedFields): Fields {
  const kept = Object.entries(fields).filter(([name]) => used.has(name));
  return Object.fromEntries(kept.map(([name, field]) => [name, narrow(field, used.get(name)!)]));
}

function narrow(field: Field, used: true | UsedFields): Field {
  const { type, isNullable, column } = field;
  if (used === true) return field;
  if (type.kind === 'row' && !used.has(ITEMS))
    return new Field({ ...type, fields: prune(type.fields, used) }, isNullable, column);
  const items = type.kind === 'array' ? itemsUsed(used) : true;
  return type.kind === 'array' ? new Field({ ...type, item: narrow(type.item, items) }, isNullable, column) : field;
}

function itemsUsed(used: UsedFields): true | UsedFields {
  return [...used.keys()].some((name) => name !== ITEMS && name !== 'length') || (used.get(ITEMS) ?? new Map());
}

/**
 * An element as an error shows it. Past a shuffle a row cannot be made whole again, so it has only the fields that steps
 * use from there on, whether or not the others were left out.
 */
export function asShown(compiled: CompiledPlan, collection: CollectionId, element: unknown): unknown {
  const { ledger, shapes } = traceOf(compiled);
  function show(value: unknown, shape: Shape): unknown {
    if (typeof value !== 'object' || value === null || !rowsIn(shape).some(({ shuffled }) => shuffled)) return value;
    if (shape?.kind === 'tuple') return (value as unknown[]).map((item, at) => show(item, shape.items[at]));
    if (shape?.kind === 'group') {
      const items = value instanceof Group ? value[inspect.custom]() : value;
      return Array.isArray(items) ? items.map((item) => show(item, shape.item)) : value;
    }
    return ledger.limitsPastShuffles(shape as RowShape).reduce<unknown>(pick, value);
  }
  return show(element, shapes.get(collection));
}

/** A pair that is about to be shuffled, without the fields that only earlier steps use. */
export function trimmed(compiled: CompiledPlan, collection: CollectionId, pair: Value): Value {
  const { ledger, shapes } = traceOf(compiled);
  function trim(value: Value, shape: Shape): Value {
    if (!shape || shape.kind === 'group' || !isCompound(value) || value.choice) return value;
    if (shape.kind === 'tuple') return { ...value, items: value.items.map((item, at) => trim(item, shape.items[at])) };
    const limits = ledger.limitsPastShuffles(shape);
    const names = value.names.filter((name) => limits.every((used) => used.has(name)));
    return { ...value, names, items: names.map((name) => itemOf(value, name)!) };
  }
  return compiled.rewrites.includes('prune-fields') ? trim(pair, shapes.get(collection)) : pair;
}

/** `trimmed`, for real pairs: the loop after a shuffle needs its rows in one form. There is none if nothing would go. */
export function trimmer(compiled: CompiledPlan, collection: CollectionId): ((pair: unknown) => unknown) | undefined {
  const { ledger, shapes } = traceOf(compiled);
  function trimmerOf(shape: Shape): ((value: unknown) => unknown) | undefined {
    if (!shape || shape.kind === 'group') return undefined;
    if (shape.kind === 'tuple') {
      const trims = shape.items.map(trimmerOf);
      if (!trims.some(Boolean)) return undefined;
      return (tuple) => (Array.isArray(tuple) ? tuple.map((item, at) => trims[at]?.(item) ?? item) : tuple);
    }
    const limits = ledger.limitsPastShuffles(shape);
    const read = shape.readers
      .map((reader) => ledger.fieldsOf(reader))
      .flatMap((used) => (typeof used === 'string' ? [] : [...used.keys()]));
    const unused = new Set(read.filter((name) => !limits.every((used) => used.has(name))));
    if (unused.size === 0) return undefined;
    return (row) => {
      if (typeof row !== 'object' || row === null || !isPlainObject(row)) return row;
      const kept: Record<string, unknown> = {};
      for (const name in row) if (!unused.has(name)) setOwn(kept, name, (row as typeof kept)[name]);
      return kept;
    };
  }
  return compiled.rewrites.includes('prune-fields') ? trimmerOf(shapes.get(collection)) : undefined;
}

function pick(row: unknown, used: true | UsedFields): unknown {
  if (used === true || typeof row !== 'object' || row === null) return row;
  if (Array.isArray(row)) return row.map((item) => pick(item, itemsUsed(used)));
  if (!isPlainObject(row) || used.has(ITEMS)) return row;
  const kept = Object.entries(row).filter(([name]) => used.has(name));
  return Object.fromEntries(kept.map(([name, value]) => [name, pick(value, used.get(name)!)]));
}

export function explainPruning(compiled: CompiledPlan, { root }: Stage): string[] {
  const pruning = root.kind === 'read' ? planPruning(compiled, root.node) : undefined;
  if (typeof pruning !== 'object') return pruning ? [`prune-fields not applied: ${pruning}`] : [];
  const names = (root.node as ReadNode).source.get().rowFields?.filter((name) => pruning.used.has(name));
  return [`prune-fields: reads ${(names ?? [...pruning.used.keys()]).join(', ') || 'no fields'}`];
}

function traceOf(compiled: CompiledPlan): RowTrace {
  if (!traces.has(compiled)) traces.set(compiled, traceRows(compiled));
  return traces.get(compiled)!;
}

function givesRows(reader: ReadNode): boolean {
  const source = reader.source.get();
  // A stream's reader cannot read a row again in order to show it whole.
  return !source.unbounded && (source.rowFields !== undefined || source.givesBatches === true);
}

/** Follows the rows of all readers through the plan, in which every node comes after those that make its inputs. */
function traceRows({ plan, stages }: CompiledPlan): RowTrace {
  const ledger = new FieldLedger(plan);
  const shapes = new Map<CollectionId, Shape>();
  for (const node of plan.nodes) {
    const inputs = node.inputs.map((input) => shapes.get(input));
    const isReader = node.kind === 'read' && givesRows(node);
    const shape: Shape = isReader ? { kind: 'row', readers: [node.id] } : flowThrough(node, inputs, ledger);
    for (const output of node.outputs) {
      shapes.set(output, shape);
      // A stream's state outlives its code, whose next version may use other fields.
      if (timingOf(plan).unbounded.has(output))
        ledger.expose(node.step, tuple(...inputs), `is part of a stream; ${MAP_FIRST}`);
      if (plan.collections[output].coder) ledger.expose(node.step, shape, `has a custom coder; ${MAP_FIRST}`);
    }
  }
  for (const view of plan.nodes.flatMap(viewsOf)) {
    const { step, input } = plan.views[view];
    ledger.expose(step, shapes.get(input), `keeps whole rows as a side input; ${MAP_FIRST}`);
  }
  for (const { kind, node } of stages.map(({ root }) => root)) {
    if (kind === 'stored') ledger.expose(node.step, shapes.get(node.inputs[0]), `waits on stored rows; ${MAP_FIRST}`);
  }
  return { ledger, shapes };
}
