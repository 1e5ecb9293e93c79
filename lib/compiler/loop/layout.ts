import type { Code } from '../../base/generate';
import { ExactKind } from '../../schema/values/exact';
import { hasRepeatedObjects } from '../expressions/build';
import { condition } from '../expressions/logic';
import { areAlike, isCompound, NotInlined, present, type Scalar, type Value } from '../expressions/value';
import { encode } from './encode';

/** Statements in two halves, so that nothing is overwritten before all has been read. */
interface Assignment {
  readonly reads: string;
  readonly writes: string;
}

interface Slot {
  /** What it holds. */
  readonly value: Value;
  readonly nullFlag?: string;
  /** Where the numbers of a primitive or a Date go. */
  readonly places?: readonly string[];
  readonly parts?: readonly Slot[];
}

const NOTHING: Assignment = { reads: '', writes: '' };

/**
 * Lays values of one shape out in a `PackedStates`: the variable `states`. The one at hand starts at `numbers[base]`.
 * A number, Date, boolean or null flag takes one number, as does a Decimal or a plain date. A time takes two, and so does any other primitive: the range of its encoding.
 */
export class Layout {
  width = 0;
  readonly #root: Slot;
  readonly #code: Code;
  readonly #names: { readonly states: string; readonly numbers: string; readonly base: string };

  constructor(model: Value, names: { states: string; numbers: string; base: string }, code: Code) {
    this.#code = code;
    this.#names = names;
    this.#root = this.#slotFor(model);
  }

  get value(): Value {
    return this.#root.value;
  }

  /** Adds statements that replace the value. */
  assign(value: Value): void {
    if (hasRepeatedObjects(value)) throw new NotInlined('keeps one object in two places');
    const { reads, writes } = this.#assignment(value, this.#root);
    this.#code.add(reads, writes);
  }

  #slotFor(model: Value): Slot {
    const { kind, absent } = model;
    if (absent) {
      const nullFlag = this.#next();
      const { value, ...inside } = this.#slotFor(present(model));
      return {
        value: { ...value, absent: { test: condition(`${nullFlag} !== 0`), as: absent.as } },
        nullFlag,
        ...inside,
      };
    }
    if (isCompound(model)) {
      const parts = model.items.map((item) => this.#slotFor(item));
      return {
        value: { kind: model.kind, names: model.names, items: parts.map((part) => part.value), identity: {} },
        parts,
      };
    }
    if (kind === 'unknown') throw new NotInlined('keeps a list, or a value whose type is not known');
    const code = this.#next();
    const places = [code];
    if (kind === 'number') return { value: { kind, code }, places };
    if (kind === 'date') return { value: { kind, code, identity: {} }, places };
    if (kind === 'boolean') return { value: { kind, code: `(${code} !== 0)` }, places };
    const { exact } = model;
    if (exact?.kind === ExactKind.Decimal || exact?.kind === ExactKind.PlainDate)
      return { value: { kind: 'exact', code, exact }, places };
    places.push(this.#next());
    if (exact)
      return { value: { kind: 'exact', code, exact: { ...exact, nanoseconds: `(${places[1]} | 0)` } }, places };
    const { states } = this.#names;
    const encoded = { chunk: `${states}.out.chunk`, start: `(${code} | 0)`, end: `(${places[1]} | 0)` };
    return { value: { kind: model.kind, code: `${states}.decode(${encoded.start})`, encoded }, places };
  }

  #next(): string {
    return `${this.#names.numbers}[${this.#names.base} + ${this.width++}]`;
  }

  #assignment(value: Value, slot: Slot): Assignment {
    if (value === slot.value) return NOTHING;
    const { nullFlag, parts } = slot;
    if (value.absent && value.absent.as !== slot.value.absent?.as) throw changesShape();
    if (nullFlag) {
      const filled = this.#assignment(present(value), { ...slot, value: present(slot.value), nullFlag: undefined });
      const flagged = { ...filled, writes: `${nullFlag} = 0; ${filled.writes}` };
      return value.absent
        ? this.#either(value.absent.test, { reads: '', writes: `${nullFlag} = 1;` }, flagged)
        : flagged;
    }
    const { choice } = value;
    if (choice) return this.#either(choice.test, this.#assignment(choice.yes, slot), this.#assignment(choice.no, slot));
    if (!areAlike(value, slot.value)) throw changesShape();
    if (!isCompound(value)) return this.#scalar(value, slot.value as Scalar, slot.places!);
    if (JSON.stringify(value.names) !== JSON.stringify((slot.value as typeof value).names)) throw changesShape();
    const each = value.items.map((item, at) => this.#assignment(item, parts![at]));
    return { reads: each.map(({ reads }) => reads).join(''), writes: each.map(({ writes }) => writes).join('') };
  }

  #scalar(value: Scalar, slot: Scalar, places: readonly string[]): Assignment {
    if (value.code === slot.code && value.exact?.nanoseconds === slot.exact?.nanoseconds) return NOTHING;
    const code = this.#code;
    const { states } = this.#names;
    let numbers: string[] = [];
    const reads = code.capture(() => {
      const store = (expression: string): string => code.store(expression, 'next');
      if (!slot.encoded)
        numbers = [`+${value.code}`, value.exact?.nanoseconds ?? '0'].slice(0, places.length).map(store);
      else if (value.encoded?.chunk === slot.encoded.chunk)
        numbers = [value.encoded.start, value.encoded.end].map(store);
      else {
        const start = store(`${states}.out.position`);
        encode(value, { out: `${states}.out`, encoder: `${states}.encoder`, isKey: false }, code);
        numbers = [start, store(`${states}.out.position`)];
      }
    });
    return { reads: `${reads}\n`, writes: numbers.map((number, at) => `${places[at]} = ${number};\n`).join('') };
  }

  #either(test: Scalar, yes: Assignment, no: Assignment): Assignment {
    if (test.constant) return test.constant.value ? yes : no;
    const holds = this.#code.local('holds');
    return {
      reads: `if ((${holds} = ${test.code})) {\n${yes.reads}} else {\n${no.reads}}\n`,
      writes: `if (${holds}) {\n${yes.writes}} else {\n${no.writes}}\n`,
    };
  }
}

function changesShape(): NotInlined {
  return new NotInlined('changes the shape of what it keeps');
}
