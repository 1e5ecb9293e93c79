import type { Plan } from '../plan/nodes';
import { fuse } from './fuse';
import type { Rewrite } from './rewrites';
import type { CompiledPlan } from './stage';
import { validate } from './validate';

export function compile(plan: Plan, rewrites: readonly Rewrite[]): CompiledPlan {
  validate(plan);
  return { plan, stages: fuse(plan), rewrites };
}
