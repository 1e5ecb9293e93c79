import type { GraphEdge, GraphStep, JobGraph } from './graph';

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

function labelLines({ name, location, stages }: GraphStep): string[] {
  return [name, [location, stagesText(stages)].filter(Boolean).join(' · ')].filter(Boolean);
}

export function stagesText(stages: readonly number[]): string {
  if (stages.length === 0) return '';
  return `${stages.length === 1 ? 'stage' : 'stages'} ${stages.map((id) => id + 1).join(', ')}`;
}

/** Steps that are fused have one colour. One with a shuffle takes that of the stage that it starts. */
function fillOf({ stages }: GraphStep): string {
  return stages.length === 0 ? '#ffffff' : STAGE_FILLS[stages.at(-1)! % STAGE_FILLS.length];
}

const DOT_STYLES: Readonly<Record<GraphEdge['kind'], string>> = {
  fused: '',
  shuffle: 'penwidth=2.5',
  stored: 'penwidth=2.5',
  'side-input': 'style=dashed',
  'dead-letters': 'style=dotted',
};

/** For Graphviz: a cluster for each scope, and a colour for each stage. */
export function toDot(graph: JobGraph): string {
  const edges = graph.edges.map(({ from, to, kind }) => {
    const attributes = kind === 'fused' ? '' : ` [label=${dotText(` ${EDGE_LABELS[kind]}`)}, ${DOT_STYLES[kind]}]`;
    return `step${from} -> step${to}${attributes};`;
  });
  const body = [
    'graph [fontname="Helvetica", labeljust=l, style=rounded, color="#9ca3af"];',
    'node [fontname="Helvetica", fontsize=11, shape=box, style="rounded,filled", color="#6b7280"];',
    'edge [fontname="Helvetica", fontsize=10, color="#6b7280"];',
    ...dotScope(scopeTree(graph)),
    ...edges,
  ];
  return dotBlock(`digraph ${dotText(graph.name)}`, body).join('\n');
}

function dotScope({ steps, scopes }: ScopeTree): string[] {
  return [
    ...steps.map(
      (step) => `step${step.id} [label=${dotText(labelLines(step).join('\n'))}, fillcolor="${fillOf(step)}"];`,
    ),
    ...scopes.flatMap((scope) =>
      dotBlock(`subgraph cluster_${scope.id}`, [`label=${dotText(scope.name)};`, ...dotScope(scope)]),
    ),
  ];
}

function dotBlock(heading: string, lines: readonly string[]): string[] {
  return [`${heading} {`, ...indented(lines), '}'];
}

/** Graphviz reads backslash escapes and HTML entities even in dotText text. */
function dotText(text: string): string {
  const escaped = text.replace(/["\\]/g, '\\$&').replaceAll('&', '&amp;').replaceAll('\n', '\\n');
  return `"${escaped.replace(/\p{Cc}/gu, ' ')}"`;
}

const MERMAID_ARROWS: Readonly<Record<GraphEdge['kind'], string>> = {
  fused: '-->',
  shuffle: '==>',
  stored: '==>',
  'side-input': '-.->',
  'dead-letters': '-.->',
};

/** A Mermaid flowchart: a subgraph for each scope, and a colour for each stage. */
export function toMermaid(graph: JobGraph): string {
  const edges = graph.edges.map(
    ({ from, to, kind }) =>
      `step${from} ${MERMAID_ARROWS[kind]}${kind === 'fused' ? '' : `|${EDGE_LABELS[kind]}|`} step${to}`,
  );
  const styles = graph.steps.map((step) => `style step${step.id} fill:${fillOf(step)},stroke:#6b7280,color:#111827`);
  return ['flowchart TD', ...indented([...mermaidScope(scopeTree(graph)), ...edges, ...styles])].join('\n');
}

function mermaidScope({ steps, scopes }: ScopeTree): string[] {
  return [
    ...steps.map((step) => `step${step.id}("${labelLines(step).map(mermaidText).join('<br/>')}")`),
    ...scopes.flatMap((scope) => [
      `subgraph scope${scope.id} ["${mermaidText(scope.name)}"]`,
      ...indented(mermaidScope(scope)),
      'end',
    ]),
  ];
}

function indented(lines: readonly string[]): string[] {
  return lines.map((line) => `  ${line}`);
}

/** Mermaid reads HTML, Markdown and directives in labels, so all but plain characters go as its numeric entities. */
function mermaidText(text: string): string {
  return text
    .replace(/\p{Cc}/gu, ' ')
    .replace(/["#$%&*;<>\\_`~[\]]|(?<=fa[bklrs]?):/g, (sign) => `#${sign.charCodeAt(0)};`);
}
