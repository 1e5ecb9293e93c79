import type { ClassCoder } from '../../coders/coder';
import type { Encoded } from '../../coders/group';
import { Evaluation } from '../../compiler/expressions/evaluation';
import { inline } from '../../compiler/expressions/inline';
import type { Value } from '../../compiler/expressions/value';
import { Loop } from '../../compiler/loop/loop';
import { NO_FORM, readRecord, widen, widenKey, type Form } from '../../compiler/loop/records';
import type { Arrange, Push, PushEncoded } from '../../plan/element-fn';
import type { Wait } from '../../plan/wait';
import { emitFromRoot, tick, type RootLoopWiring } from './root-loop';

/** How many elements it learns from, before it generates code and after that code has met other forms. */
const SAMPLES = 64;
const MAX_ROUNDS = 8;

/** How an element is made of encoded values, in generated code and without it. */
export interface Assembly {
  /** Each of `records` names a variable, and `read` adds the statements that walk the value at which that stands. */
  inline(records: readonly string[], read: (index: number) => Value, at: Evaluation): Value;
  push(records: readonly Encoded[]): Wait;
}

/** What keeps a stage from a record loop: a coder's functions must be called, and a key may have its window with it. */
export function whyDecoded(usesTime: boolean, coders: readonly ClassCoder[]): string | undefined {
  if (usesTime) return 'its elements have timestamps or windows';
  return coders.length > 0 ? 'the pipeline has coders for classes' : undefined;
}

export function arranging(arrange: Arrange, next: Push): Assembly {
  return {
    inline: (records, read, at) => inline(arrange, [...records.keys()].map(read), at),
    push: (records) => next(arrange(...(records.map((record) => record.decode()) as never[]))),
  };
}

/** Sends elements that are made of encoded values through a stage. Those of a usual form stay encoded. */
export class RecordLoop {
  push: PushEncoded = (...records) => this.#learn(records);
  readonly #assembly: Assembly;
  readonly #wiring: RootLoopWiring;
  readonly #forms: Form[] = [];
  #generatedFor = '';
  #samples = 0;

  constructor(assembly: Assembly, wiring: RootLoopWiring) {
    this.#assembly = assembly;
    this.#wiring = wiring;
  }

  #learn(records: readonly Encoded[]): Wait {
    if (this.#samples < SAMPLES * MAX_ROUNDS) {
      records.forEach((record, at) => {
        this.#forms[at] = (record.isKey ? widenKey : widen)(this.#forms[at] ?? NO_FORM, record.decode());
      });
      if (++this.#samples % SAMPLES === 0) this.#generate();
    }
    return this.#assembly.push(records);
  }

  #generate(): void {
    const [forms, wiring] = [this.#forms, this.#wiring];
    if (this.#generatedFor === JSON.stringify(forms)) return;
    this.#generatedFor = JSON.stringify(forms);
    const loop = new Loop(wiring);
    const { code } = loop;
    const records = forms.map(() => code.name('record'));
    const misfit = `return ${code.bind(this.#learn.bind(this), 'learn')}([${records.join(', ')}]);`;
    const read = (index: number): Value => readRecord(forms[index], records[index], misfit, code);
    const at = new Evaluation(code, () => misfit);
    if (at.tryInlining(() => emitFromRoot(loop, wiring, this.#assembly.inline(records, read, at)))) return;
    const template = `function push(${records.join(', ')}) {
  ${tick(loop, wiring, '1')}
  ${loop.counting(`${code.body}
  ${code.bind(wiring.running, 'running')}.step = ${wiring.step};
  return ${loop.wait};`)}
}`;
    this.push = code.generate<PushEncoded>(template) ?? this.push;
  }
}
