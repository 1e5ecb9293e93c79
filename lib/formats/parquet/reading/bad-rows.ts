import type { Fault } from '../../../base/fault';
import { printBase64 } from '../../../schema/json-print';
import { mismatch, quoted } from '../../../schema/mismatch';
import { type Binding, leavesOf, type Member } from './binding';
import { Misfit } from './conversion';
import type { Group } from './footer';
import { LeafReader } from './leaf-reader';
import { assembler, Entries } from './nested';
import type { GroupSource } from './pages';

/** Reads bad rows again with all their fields, since a dead letter holds its whole row. */
export class BadRows {
  readonly #members: readonly Member[];
  readonly #entries: readonly Entries[];
  readonly #assemblers: readonly ((row: number) => unknown)[];

  constructor(source: GroupSource, group: Group, members: readonly Member[]) {
    const leaves = members.flatMap(([, binding]) => leavesOf(binding));
    this.#members = members;
    this.#entries = leaves.map((leaf) => new Entries(new LeafReader(source, group, leaf, true), group.rows));
    this.#assemblers = members.map(([, binding]) => assembler(binding, (leaf) => this.#entries[leaves.indexOf(leaf)]));
  }

  async load(row: number, count: number): Promise<void> {
    for (const entries of this.#entries) await entries.load(row, count);
  }

  /** A row of those loaded, as JSON, and the fault for its first value that does not fit. */
  describe(index: number): [record: string, fault: Fault] {
    const row = Object.fromEntries(this.#members.map(([name], at) => [name, this.#assemblers[at](index)]));
    const fault = findInRow(this.#members, row);
    if (!fault) throw this.#entries[0].reader.damage('its levels do not fit the schema');
    return [printRow(row), fault];
  }
}

function findInRow(members: readonly Member[], row: object): Fault | undefined {
  for (const [name, binding] of members) {
    const fault = findInValue(binding, (row as Record<string, unknown>)[name]);
    if (fault) return fault;
  }
  return undefined;
}

function findInValue(binding: Binding, value: unknown): Fault | undefined {
  if (value instanceof Misfit) {
    const shown = value.value === null ? 'null' : quoted(value.value);
    return mismatch(`Column ${binding.path}`, binding.field, shown, value.hint);
  }
  if (value === null || binding.kind === 'leaf' || binding.kind === 'absent') return undefined;
  if (binding.kind === 'struct') return findInRow(binding.members, value as object);
  const items = value instanceof Map ? Array.from(value, ([key, item]) => ({ key, value: item })) : value;
  for (const item of items as unknown[]) {
    const fault = findInValue(binding.item, item);
    if (fault) return fault;
  }
  return undefined;
}

/** A row as JSON for its dead letter. What JSON has no form for is a string. */
export function printRow(row: object): string {
  return JSON.stringify(row, (_key, value: unknown) => {
    if (value instanceof Misfit) return value.value;
    if (value instanceof Map) return [...value];
    if (value instanceof Uint8Array) return printBase64(value);
    return typeof value === 'bigint' || (typeof value === 'number' && !Number.isFinite(value)) ? String(value) : value;
  });
}
