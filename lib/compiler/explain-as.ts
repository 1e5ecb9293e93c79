import { UsageError } from '../base/errors';
import { explain } from './explain';
import type { JobGraph } from './graph';
import type { CompiledPlan } from './stage';

export type ExplainFormat = 'text' | 'json' | 'dot' | 'mermaid';

export function explainAs(compiled: CompiledPlan, format: ExplainFormat = 'text'): string {
  const graph = (): JobGraph => (require('./graph') as typeof import('./graph')).graphOf(compiled);
  switch (format) {
    case 'text':
      return explain(compiled);
    case 'json':
      return JSON.stringify(graph(), undefined, 2);
    case 'dot':
      return (require('./diagrams/dot') as typeof import('./diagrams/dot')).toDot(graph());
    case 'mermaid':
      return (require('./diagrams/mermaid') as typeof import('./diagrams/mermaid')).toMermaid(graph());
    default:
      throw new UsageError(`The format must be 'text', 'json', 'dot' or 'mermaid', not '${String(format)}'.`);
  }
}
