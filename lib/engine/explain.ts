import { UsageError } from '../base/errors';
import { toDot, toMermaid } from '../compiler/diagrams';
import { explain } from '../compiler/explain';
import { graphOf } from '../compiler/graph';
import type { CompiledPlan } from '../compiler/stage';
import { explainLoops } from './loop/explain-loops';

export type ExplainFormat = 'text' | 'json' | 'dot' | 'mermaid';

export function explainAs(compiled: CompiledPlan, format: ExplainFormat = 'text'): string {
  switch (format) {
    case 'text':
      return explain(compiled, explainLoops(compiled));
    case 'json':
      return JSON.stringify(graphOf(compiled), undefined, 2);
    case 'dot':
      return toDot(graphOf(compiled));
    case 'mermaid':
      return toMermaid(graphOf(compiled));
    default:
      throw new UsageError(`The format must be 'text', 'json', 'dot' or 'mermaid', not '${String(format)}'.`);
  }
}
