import { EDGE_LABELS, scopeTree, type ScopeTree } from '../../../compiler/diagrams';
import { counted } from '../../monitoring/figures';
import { boxOf } from './boxes';
import { action, html, section, svg } from './dom';
import { layOut, pathOf, stepsIn, type Arrow, type Layout } from './layout';
import { stepDetails } from './step-details';
import { isOpen, total, type View } from './view';

/** Text is not legible any smaller. */
const LEAST_SCALE = 0.75;
/** What the details of a step take beside the drawing. A wide drawing has them above it instead. */
const DETAILS_WIDTH = 302;
const SCROLL_BAR = 18;

let last: { readonly key: string; readonly layout: Layout } | undefined;

export function graphSection(view: View, pageWidth: number): HTMLElement {
  const { job, choices } = view;
  const scopes = allScopes(scopeTree(job.graph));
  const key = `${job.id} ${scopes.map((scope) => isOpen(view, scope.id, stepsIn(scope))).join()}`;
  if (last?.key !== key) last = { key, layout: layOut(job.graph, (scope, steps) => isOpen(view, scope, steps)) };
  const { width, height, boxes, arrows } = last.layout;
  const isWide = width > pageWidth - DETAILS_WIDTH - SCROLL_BAR;
  const room = pageWidth - SCROLL_BAR;
  const scale = choices.actualSize ? 1 : Math.min(1, Math.max(LEAST_SCALE, room / width));
  const drawing = html(
    'div.drawing',
    { style: `width: ${width}px; height: ${height}px; zoom: ${scale}` },
    svg(
      'svg',
      { width, height, 'aria-hidden': 'true' },
      arrowHead(),
      arrows.map((arrow) => arrowOf(view, arrow)),
    ),
    boxes.map((box) => boxOf(view, box)),
  );
  const controls = [
    legend(arrows),
    scopes.length > 0 && [
      action('plain', 'all-scopes', 1, 'Expand all'),
      action('plain', 'all-scopes', 0, 'Collapse all'),
    ],
    width > room && action('plain', 'size', undefined, choices.actualSize ? 'Fit' : 'Actual size'),
  ];
  const canvas = html('div.card.canvas', { id: 'canvas' }, drawing);
  return section('graph', 'Graph', controls, html('div.split', { class: isWide && 'wide' }, canvas, stepDetails(view)));
}

function allScopes({ scopes }: ScopeTree): ScopeTree[] {
  return scopes.flatMap((scope) => [scope, ...allScopes(scope)]);
}

function legend(arrows: readonly Arrow[]): HTMLElement[] {
  const kinds = (Object.keys(EDGE_LABELS) as Arrow['kind'][]).filter((kind) => arrows.some((a) => a.kind === kind));
  return kinds.map((kind) => {
    const sample = svg('svg', { width: 22, height: 8 }, svg(`path.arrow.${kind}`, { d: 'M0 4H22' }));
    return html('span.legend', {}, sample, EDGE_LABELS[kind] || 'fused');
  });
}

function arrowHead(): SVGElement {
  const place = { markerWidth: 7, markerHeight: 8, refX: 6, refY: 4, orient: 'auto', markerUnits: 'userSpaceOnUse' };
  return svg('marker', { id: 'head', ...place }, svg('path.head', { d: 'M0 0L7 4L0 8z' }));
}

function arrowOf({ job }: View, { kind, edges, points }: Arrow): SVGElement {
  const records = counted(total(edges.map((edge) => job.edgeRecords[edge])), 'record');
  const title = svg('title', {}, [records, EDGE_LABELS[kind]].filter(Boolean).join(', '));
  return svg(`path.arrow.${kind}`, { d: pathOf(points), 'marker-end': 'url(#head)' }, title);
}
