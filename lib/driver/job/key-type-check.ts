import { KEY_TYPE_HINT, type KeyTypeSeen } from '../../plan/key-types';
import type { Plan, StepId } from '../../plan/nodes';
import { stepTitle } from '../../plan/step-name';

/** Warns, once for each step, where two inputs have shown no type of key in common. */
export class KeyTypeCheck {
  readonly #plan: Plan;
  readonly #types = new Map<StepId, Set<string>[]>();
  readonly #warned = new Set<StepId>();

  constructor(plan: Plan) {
    this.#plan = plan;
  }

  add(seen: readonly KeyTypeSeen[]): void {
    for (const [step, input, type] of seen) {
      if (!this.#types.has(step)) this.#types.set(step, []);
      (this.#types.get(step)![input] ??= new Set()).add(type);
    }
    for (const step of new Set(seen.map(([step]) => step))) {
      const [first, ...others] = this.#types.get(step)!.filter(Boolean);
      const other = others.find((types) => [...types].every((type) => !first.has(type)));
      if (!other || this.#warned.has(step)) continue;
      this.#warned.add(step);
      const [a, b] = [first, other].map((types) => [...types].slice(0, 3).join(' or '));
      const message = `Step ${stepTitle(this.#plan, step)} matches keys of type ${a} against keys of type ${b}.`;
      process.emitWarning(`${message} ${KEY_TYPE_HINT}`, 'MillraceWarning');
    }
  }
}
