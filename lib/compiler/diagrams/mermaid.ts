import type { GraphEdge, JobGraph } from '../graph';
import { EDGE_LABELS, fillOf, labelLines, scopeTree, type ScopeTree } from './diagram';

const ARROWS: Readonly<Record<GraphEdge['kind'], string>> = {
  fused: '-->',
  shuffle: '==>',
  stored: '==>',
  'side-input': '-.->',
  'dead-letters': '-.->',
};

/** A Mermaid flowchart: a subgraph for each scope, and a colour for each stage. */
export function toMermaid(graph: JobGraph): string {
  const edges = graph.edges.map(
    ({ from, to, kind }) => `step${from} ${ARROWS[kind]}${kind === 'fused' ? '' : `|${EDGE_LABELS[kind]}|`} step${to}`,
  );
  const styles = graph.steps.map((step) => `style step${step.id} fill:${fillOf(step)},stroke:#6b7280,color:#111827`);
  return ['flowchart TD', ...indented([...scopeLines(scopeTree(graph)), ...edges, ...styles])].join('\n');
}

function scopeLines({ steps, scopes }: ScopeTree): string[] {
  return [
    ...steps.map((step) => `step${step.id}("${labelLines(step).map(escaped).join('<br/>')}")`),
    ...scopes.flatMap((scope) => [
      `subgraph scope${scope.id} ["${escaped(scope.name)}"]`,
      ...indented(scopeLines(scope)),
      'end',
    ]),
  ];
}

function indented(lines: readonly string[]): string[] {
  return lines.map((line) => `  ${line}`);
}

/** Mermaid reads HTML, Markdown and directives in labels, so all but plain characters go as its numeric entities. */
function escaped(text: string): string {
  return text
    .replace(/\p{Cc}/gu, ' ')
    .replace(/["#$%&*;<>\\_`~[\]]|(?<=fa[bklrs]?):/g, (sign) => `#${sign.charCodeAt(0)};`);
}
