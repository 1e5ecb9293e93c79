import type { GraphEdge, JobGraph } from '../graph';
import { EDGE_LABELS, fillOf, labelLines, scopeTree, type ScopeTree } from './diagram';

const EDGE_STYLES: Readonly<Record<GraphEdge['kind'], string>> = {
  fused: '',
  shuffle: 'penwidth=2.5',
  stored: 'penwidth=2.5',
  'side-input': 'style=dashed',
  'dead-letters': 'style=dotted',
};

/** For Graphviz: a cluster for each scope, and a colour for each stage. */
export function toDot(graph: JobGraph): string {
  const edges = graph.edges.map(({ from, to, kind }) => {
    const attributes = kind === 'fused' ? '' : ` [label=${quoted(` ${EDGE_LABELS[kind]}`)}, ${EDGE_STYLES[kind]}]`;
    return `step${from} -> step${to}${attributes};`;
  });
  const body = [
    'graph [fontname="Helvetica", labeljust=l, style=rounded, color="#9ca3af"];',
    'node [fontname="Helvetica", fontsize=11, shape=box, style="rounded,filled", color="#6b7280"];',
    'edge [fontname="Helvetica", fontsize=10, color="#6b7280"];',
    ...scopeLines(scopeTree(graph)),
    ...edges,
  ];
  return block(`digraph ${quoted(graph.name)}`, body).join('\n');
}

function scopeLines({ steps, scopes }: ScopeTree): string[] {
  return [
    ...steps.map(
      (step) => `step${step.id} [label=${quoted(labelLines(step).join('\n'))}, fillcolor="${fillOf(step)}"];`,
    ),
    ...scopes.flatMap((scope) =>
      block(`subgraph cluster_${scope.id}`, [`label=${quoted(scope.name)};`, ...scopeLines(scope)]),
    ),
  ];
}

function block(heading: string, lines: readonly string[]): string[] {
  return [`${heading} {`, ...lines.map((line) => `  ${line}`), '}'];
}

/** Graphviz reads backslash escapes and HTML entities even in quoted text. */
function quoted(text: string): string {
  const escaped = text.replace(/["\\]/g, '\\$&').replaceAll('&', '&amp;').replaceAll('\n', '\\n');
  return `"${escaped.replace(/\p{Cc}/gu, ' ')}"`;
}
