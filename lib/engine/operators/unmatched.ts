import { planRequired } from '../../compiler/optimizer/skip-unmatched';
import { exchanges, type CompiledPlan, stageReading } from '../../compiler/stage';
import type { ShuffleNode } from '../../plan/nodes';
import { shufflesTime } from '../../plan/timing';
import { KeyFilter } from '../storage/key-filter';
import type { Task } from '../task';

/** Lets one input of a join leave out the keys that another, which has been shuffled already, is known to lack. */
export class Unmatched {
  /** Whether this input's keys may be of use to the others. */
  readonly sharesKeys: boolean;
  readonly #others: readonly string[];
  #filter: KeyFilter | undefined;
  #loaded = false;

  constructor(compiled: CompiledPlan, node: ShuffleNode, port: number) {
    const required = requiredInputs(compiled, node);
    this.sharesKeys = required[port] === true;
    // A coder might fail on a value that would be left out.
    const others = node.valueCoders?.[port] ? [] : [...required.keys()].filter((at) => required[at] && at !== port);
    this.#others = others.map((at) => exchanges.shuffle(node.id, at));
  }

  filterFor({ finishedKeys }: Task): KeyFilter | undefined {
    const keys = this.#loaded ? undefined : this.#others.map((exchange) => finishedKeys[exchange]).find(Boolean);
    if (keys) [this.#filter, this.#loaded] = [KeyFilter.load(keys.paths, keys.count), true];
    return this.#filter;
  }
}

function requiredInputs(compiled: CompiledPlan, node: ShuffleNode): readonly boolean[] {
  if (node.kind !== 'groupByKey' || shufflesTime(compiled.plan, node)) return [];
  if (!compiled.rewrites.includes('skip-unmatched')) return [];
  const required = node.required ?? planRequired(compiled, stageReading(compiled, exchanges.shuffle(node.id, 0))!);
  return typeof required === 'object' ? required : [];
}
