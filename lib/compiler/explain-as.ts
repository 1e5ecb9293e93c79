import { UsageError } from '../base/errors';
import { toDot } from './diagrams/dot';
import { toMermaid } from './diagrams/mermaid';
import { explain } from './explain';
import { graphOf, type JobGraph } from './graph';
import type { CompiledPlan } from './stage';

export type ExplainFormat = 'text' | 'json' | 'dot' | 'mermaid';

export function explainAs(compiled: CompiledPlan, format: ExplainFormat = 'text'): string {
  const graph = (): JobGraph => graphOf(compiled);
  switch (format) {
    case 'text':
      return explain(compiled);
    case 'json':
      return JSON.stringify(graph(), undefined, 2);
    case 'dot':
      return toDot(graph());
    case 'mermaid':
      return toMermaid(graph());
    default:
      throw new UsageError(`The format must be 'text', 'json', 'dot' or 'mermaid', not '${String(format)}'.`);
  }
}
