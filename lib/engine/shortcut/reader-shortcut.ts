import type { ReaderPlan } from '../../compiler/optimizer/reader-plan';
import type { Files } from '../../fs/systems/files';
import type { Push } from '../../plan/element-fn';
import type { CollectionId, ParDoNode } from '../../plan/nodes';
import type { RowShortcut } from '../../plan/source';
import type { Wait } from '../../plan/wait';
import type { Attempt } from '../attempt';
import { StepFailure } from '../failure';
import { generate } from '../../base/generate';
import type { FailAt } from '../recovery';
import type { Tally } from '../task';
import { gateProgram, type GateState, type GateStep } from './gate';
import { rereadRow, withWholeRow } from './whole-row';

const COUNTING_TEMPLATE = '(row) => { state.rows++; return emit(row); }';

export interface ShortcutWiring {
  /** Where rows go if there is no gate. It keeps the tally itself. */
  readonly emit: Push;
  readonly tally: Tally | undefined;
  readonly specialize: boolean;
  readonly filter: (node: ParDoNode) => Omit<GateStep, 'step' | 'fn'>;
}

/** Carries out a reader's plan, so that no step and no error shows that there is one. */
export class ReaderShortcut {
  readonly #plan: ReaderPlan;
  readonly #attempt: () => Attempt;
  readonly #files: () => Files;
  readonly #state: GateState = { rows: 0, judged: false, rest: undefined };

  constructor(plan: ReaderPlan, attempt: () => Attempt, files: () => Files) {
    this.#plan = plan;
    this.#attempt = attempt;
    this.#files = files;
  }

  startTask(): void {
    this.#state.rows = 0;
  }

  wire({ emit, tally, specialize, filter }: ShortcutWiring): { emit: Push; shortcut?: RowShortcut } {
    const { gate, pruning } = this.#plan;
    const state = this.#state;
    const fields = pruning?.fields;
    if (gate) {
      const steps = gate.filters.map(({ node, fn }) => ({ step: node.step, fn, ...filter(node) }));
      const { passes, emit } = gateProgram(steps, state, tally, specialize);
      return { emit, shortcut: { fields, gate: { fields: gate.fields, passes } } };
    }
    if (!fields) return { emit };
    const counting = (row: unknown): Wait => {
      state.rows++;
      return emit(row);
    };
    return {
      emit: (specialize && generate<Push>(COUNTING_TEMPLATE, { state, emit })) || counting,
      shortcut: { fields },
    };
  }

  /**
   * Makes a step's failure show the whole row. That costs a second reading, but only once: a step that is given pruned
   * rows has no dead letters, and the reader is still at the row that it failed on.
   */
  showingWholeRows(input: CollectionId, failAt: FailAt): FailAt {
    const shape = this.#plan.pruning?.shapes.get(input);
    if (!shape) return failAt;
    return (element, error, mark) => {
      if (error instanceof StepFailure) return failAt(element, error, mark);
      return rereadRow(this.#plan.node.source.get(), this.#attempt(), this.#state.rows, this.#files()).then((whole) =>
        failAt(withWholeRow(element, shape, whole), error, mark),
      );
    };
  }
}
