import type { NodeId, Plan, StepId } from '../../plan/nodes';
import { stepTitle } from '../../plan/step-name';
import { rowsIn, type Shape } from './shape';
import type { Sighting } from './sightings';

/** What the steps of a plan see of each reader's rows. */
export class FieldLedger {
  readonly #plan: Plan;
  readonly #fields = new Map<NodeId, Set<string>>();
  readonly #refusals = new Map<NodeId, string>();

  constructor(plan: Plan) {
    this.#plan = plan;
  }

  note(step: StepId, sightings: readonly Sighting[]): void {
    for (const seen of sightings) {
      for (const reader of seen.row.readers) {
        if ('field' in seen) this.#fields.set(reader, (this.#fields.get(reader) ?? new Set<string>()).add(seen.field));
        else if (!this.#refusals.has(reader))
          this.#refusals.set(reader, `${stepTitle(this.#plan, step)} ${seen.reason}`);
      }
    }
  }

  /** Notes that a step may see all of every row in a shape. Such rows need no more following. */
  expose(step: StepId, shape: Shape, reason: string): undefined {
    this.note(
      step,
      rowsIn(shape).map((row) => ({ row, reason })),
    );
  }

  /** The fields that steps use, or the reason why all must be built. */
  fieldsOf(reader: NodeId, all: readonly string[]): readonly string[] | string {
    const used = all.filter((field) => this.#fields.get(reader)?.has(field));
    return this.#refusals.get(reader) ?? (used.length < all.length ? used : 'every field is used');
  }
}
