import type { GraphEdge, GraphStep, JobGraph } from '../graph';

/** Pale enough for black text. They repeat after eight stages. */
const STAGE_FILLS = ['#dbeafe', '#dcfce7', '#fef3c7', '#f3e8ff', '#cffafe', '#ffe4e6', '#ecfccb', '#e5e7eb'];

export const EDGE_LABELS: Readonly<Record<GraphEdge['kind'], string>> = {
  fused: '',
  shuffle: 'shuffle',
  stored: 'stored',
  'side-input': 'side input',
  'dead-letters': 'dead letters',
};

export interface ScopeTree {
  /** Unique in the graph. */
  readonly id: number;
  readonly name: string;
  readonly steps: GraphStep[];
  readonly scopes: ScopeTree[];
}

/** The steps inside their composites. Two uses of one composite stay apart if any step was added between them. */
export function scopeTree({ name, steps }: JobGraph): ScopeTree {
  const root: ScopeTree = { id: 0, name, steps: [], scopes: [] };
  let open: ScopeTree[] = [];
  let count = 1;
  for (const step of steps) {
    const differs = open.findIndex((scope, depth) => scope.name !== step.scope[depth]);
    if (differs >= 0) open = open.slice(0, differs);
    for (const inner of step.scope.slice(open.length)) {
      const scope = { id: count++, name: inner, steps: [], scopes: [] };
      (open.at(-1) ?? root).scopes.push(scope);
      open.push(scope);
    }
    (open.at(-1) ?? root).steps.push(step);
  }
  return root;
}

export function labelLines({ name, location, stages }: GraphStep): string[] {
  return [name, [location, stagesText(stages)].filter(Boolean).join(' · ')].filter(Boolean);
}

export function stagesText(stages: readonly number[]): string {
  if (stages.length === 0) return '';
  return `${stages.length === 1 ? 'stage' : 'stages'} ${stages.map((id) => id + 1).join(', ')}`;
}

/** Steps that are fused have one colour. One with a shuffle takes that of the stage that it starts. */
export function fillOf({ stages }: GraphStep): string {
  return stages.length === 0 ? '#ffffff' : STAGE_FILLS[stages.at(-1)! % STAGE_FILLS.length];
}
