import { planRequired } from '../../compiler/optimizer/skip-unmatched';
import { trimmed, trimmer } from '../../compiler/optimizer/prune-fields';
import { exchanges, stageReading, type CompiledPlan, type ExchangeId, type Member } from '../../compiler/stage';
import { takesContributions } from '../../compiler/window-flow';
import { KeyTypeSampler } from '../../plan/key-types';
import { isGrouping, type CombineNode, type Plan, type ShuffleNode } from '../../plan/nodes';
import type { Stamp } from '../../plan/stamp';
import { shufflesTime, timingOf, windowingOf } from '../../plan/timing';
import type { Wait } from '../../plan/wait';
import { merges } from '../../plan/windowing';
import type { Attempt } from '../attempt';
import { shuffling, storing } from '../loop/exchanges';
import { ElementWriter } from '../storage/element-file';
import { KeyFilter } from '../storage/key-filter';
import { ShuffleWriter, type ShuffleOptions } from '../storage/shuffle-writer';
import type { Task } from '../task';
import { pack } from '../time/packing';
import type { Operator, Wiring } from './operator';
import { isPair, notAPair } from './pairs';

/** The file that an operator writes for a shuffle in each task: it opens it, reports it, or removes it after a failure. */
export class ShuffleOutput {
  /** Set from `start` until `finish`. */
  writer: ShuffleWriter | undefined;
  readonly #exchange: ExchangeId;
  readonly #attempt: () => Attempt;

  constructor(exchange: ExchangeId, attempt: () => Attempt) {
    this.#exchange = exchange;
    this.#attempt = attempt;
  }

  start(options: Partial<ShuffleOptions> = {}): ShuffleWriter {
    const attempt = this.#attempt();
    const layout = { ordinal: false, ...options, partitions: options.partitions ?? attempt.task.partitions };
    return (this.writer = new ShuffleWriter(attempt.pathFor(this.#exchange), layout, attempt.workspace));
  }

  readonly finish = (): undefined => {
    this.#attempt().result.shuffled[this.#exchange] = this.writer!.finish();
    this.writer = undefined;
  };

  readonly abort = (): undefined => void this.writer?.abort();
}

/** Sends pairs to the shuffle of one of a node's inputs. */
export function shuffleOperator(
  { node, port, exchange, input }: Member & { kind: 'shuffle' },
  compiled: CompiledPlan,
  wiring: Wiring,
): Operator {
  const { fail } = wiring;
  const coder = node.valueCoders?.[port]?.get();
  const ordinals = node.kind === 'groupByKey' ? node.ordinals : undefined;
  const unmatched = new Unmatched(compiled, node, port);
  const isCoGroup = node.kind === 'groupByKey' && node.coGroup;
  const sampler = isCoGroup ? new KeyTypeSampler(node.step, port, wiring.context.metrics) : undefined;
  const output = new ShuffleOutput(exchange, wiring.attempt);
  const isTimed = shufflesTime(compiled.plan, node);
  const addTimed = isTimed ? timedAdder(compiled.plan, node, wiring.stamps!.input) : undefined;
  const trim = isTimed ? undefined : trimmer(compiled, input);
  return {
    start(): undefined {
      const partitions = isTimed ? undefined : ordinals;
      const filter = unmatched.filterFor(wiring.attempt().task);
      output.start({ partitions, ordinal: partitions !== undefined, sharesKeys: unmatched.sharesKeys, filter });
    },
    push(element: unknown): Wait {
      if (!isPair(element)) return fail(element, notAPair());
      try {
        if (sampler && sampler.left > 0) sampler.see(element[0]);
        const value = coder ? coder.encode(element[1]) : trim ? (trim(element) as unknown[])[1] : element[1];
        if (addTimed) addTimed(output.writer!, element[0], value);
        else output.writer!.add(element[0], value);
        return undefined;
      } catch (error) {
        return fail(element, error);
      }
    },
    fusion:
      isTimed || coder
        ? undefined
        : { fuse: shuffling(output, ordinals !== undefined, sampler, (pair) => trimmed(compiled, input, pair)) },
    finish: output.finish,
    abort: output.abort,
  };
}

/** Adds a pair with as much of its stamp as the node needs. `time/packing.ts` has a table of the forms. */
export function timedAdder(
  plan: Plan,
  node: ShuffleNode | CombineNode,
  stamp: Stamp,
): (writer: ShuffleWriter, key: unknown, value: unknown) => void {
  if (node.kind === 'keyedState') {
    return (writer, key, value) => writer.add([key, stamp.window.start, stamp.window.end], pack(value, stamp));
  }
  if (!isGrouping(node)) return (writer, key, value) => writer.add(key, pack(value, stamp));
  if (!takesContributions(plan, node)) {
    return (writer, key, value) =>
      writer.addInWindow([key, stamp.window.start, stamp.window.end], value, stamp.window.end);
  }
  const windowing = windowingOf(plan, node.inputs[0]);
  const merging = merges(windowing);
  const needsTime = windowing.timestamps !== undefined || node.kind === 'combine';
  return (writer, key, value) => {
    const { start, end } = stamp.window;
    const count = stamp.pane.isRetraction ? -1 : 1;
    const part = needsTime ? [value, count, start, end, stamp.timestamp] : [value, count, start, end];
    writer.addInWindow(merging ? [key] : [key, start, end], part, end);
  };
}

/** Keeps a collection in order: for a side input, a returned output or a later stage. */
export function storeOperator(member: Member & { kind: 'store' }, compiled: CompiledPlan, wiring: Wiring): Operator {
  const { exchange, input } = member;
  const coder = compiled.plan.collections[input].coder?.get();
  const stamp = wiring.stamps && storesStamps(member, compiled) ? wiring.stamps.input : undefined;
  let writer: ElementWriter | undefined;
  return {
    start(): undefined {
      writer = new ElementWriter(wiring.attempt().pathFor(exchange), wiring.coders);
    },
    push(element: unknown): Wait {
      try {
        const value = coder ? coder.encode(element) : element;
        writer!.add(stamp ? pack(value, stamp) : value);
        return undefined;
      } catch (error) {
        return wiring.fail(element, error);
      }
    },
    fusion: stamp || coder ? undefined : { fuse: storing(() => writer!) },
    finish(): undefined {
      wiring.attempt().result.stored[exchange] = writer!.finish();
      writer = undefined;
    },
    abort: () => void writer?.abort(),
  };
}

/** A side input needs its elements' windows, and a later stage their whole stamps. A returned output needs neither. */
function storesStamps({ exchange, input }: Member & { kind: 'store' }, { plan, stages }: CompiledPlan): boolean {
  const isView = plan.views.some((_, view) => exchanges.view(view) === exchange);
  if (isView) return windowingOf(plan, input).shape.kind !== 'global';
  const isReplayed = stages.some(({ root }) => root.kind === 'stored' && exchanges.stored(root.node.id) === exchange);
  return isReplayed && timingOf(plan).stamped.has(input);
}

/** Lets one input of a join leave out the keys that another, which has been shuffled already, is known to lack. */
class Unmatched {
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
