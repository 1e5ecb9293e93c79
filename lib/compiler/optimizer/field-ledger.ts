import type { NodeId, Plan, StepId } from '../../plan/nodes';
import { stepTitle } from '../../plan/step-name';
import { rowsIn, type RowShape, type Shape } from './shape';
import type { Sighting } from './sightings';

/** For each field that is used: true if all of it may be, and otherwise the fields that are used inside it. */
export type UsedFields = Map<string, true | UsedFields>;

/** What the steps of a plan see of each reader's rows. */
export class FieldLedger {
  readonly #plan: Plan;
  readonly #fields = new Map<NodeId, UsedFields>();
  readonly #fieldsPastShuffles = new Map<NodeId, UsedFields>();
  readonly #refusals = new Map<NodeId, string>();

  constructor(plan: Plan) {
    this.#plan = plan;
  }

  note(step: StepId, sightings: readonly Sighting[]): void {
    for (const seen of sightings) {
      for (const reader of seen.row.readers) {
        if ('path' in seen) {
          for (const fields of seen.row.shuffled ? [this.#fields, this.#fieldsPastShuffles] : [this.#fields]) {
            fields.set(reader, adding(fields.get(reader), seen.path, seen.isWhole));
          }
        } else if (!this.#refusals.has(reader)) {
          this.#refusals.set(reader, `${stepTitle(this.#plan, step)} ${seen.reason}`);
        }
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
  fieldsOf(reader: NodeId): UsedFields | string {
    return this.#refusals.get(reader) ?? this.#fields.get(reader) ?? new Map();
  }

  /** Past a shuffle, steps use only those of a row's fields that each of these has. */
  limitsPastShuffles({ readers, own = [] }: RowShape): UsedFields[] {
    return readers
      .filter((reader) => !this.#refusals.has(reader))
      .map(
        (reader) =>
          new Map([...(this.#fieldsPastShuffles.get(reader) ?? []), ...own.map((name) => [name, true] as const)]),
      );
  }
}

function adding(used: UsedFields | undefined, [name, ...rest]: readonly string[], isWhole: boolean): UsedFields {
  used ??= new Map();
  const inside = used.get(name);
  if (inside === true || (rest.length === 0 && isWhole)) return used.set(name, true);
  return used.set(name, rest.length > 0 ? adding(inside, rest, isWhole) : (inside ?? new Map()));
}
