import { formatDuration } from '../../../base/quantity';
import { EDGE_LABELS, scopeTree, type ScopeTree } from '../../../compiler/diagrams';
import { counted, compact, perSecond } from '../../monitoring/figures';
import { action, html, section, svg, meter, type Child } from './dom';
import { layOut, pathOf, stepsIn, type Arrow, type Layout, type Box } from './layout';
import { stepDetails } from './step-details';
import { isOpen, total, type View, busyMilliseconds, chosenStep, failedStep, rateOf, slowestStep, tint } from './view';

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

/** Draws a step, a closed scope with the figures of all that is in it, or the frame of an open one. */
function boxOf(view: View, box: Box): HTMLElement {
  const { job } = view;
  const { kind, id, name, steps } = box;
  const style = `left: ${box.left}px; top: ${box.top}px; width: ${box.width}px; height: ${box.height}px`;
  if (kind === 'open') {
    const title = action('frame-title', 'close', id, `▾ ${name}`);
    title.setAttribute('aria-expanded', 'true');
    return html('div.frame', { style }, title);
  }
  const has = (step: number | undefined): boolean => step !== undefined && steps.includes(step);
  const mark = has(failedStep(job)) ? 'failed' : has(slowestStep(job)) && 'slowest';
  const times = steps.flatMap((step) => job.steps[step].milliseconds ?? []);
  const { location = '', stages } = job.graph.steps[steps.at(-1)!];
  const isStep = kind === 'step';
  const attributes = {
    style,
    title: name,
    type: 'button',
    'data-action': isStep ? 'step' : 'open',
    'data-value': id,
    class: [kind, mark, has(chosenStep(view)) && 'chosen', tint(stages.at(-1))].filter(Boolean).join(' '),
    'aria-expanded': !isStep && 'false',
  };
  return html(
    'button.box',
    attributes,
    html('strong', {}, isStep ? name : `▸ ${name}`),
    row(isStep ? location : counted(steps.length, 'step'), total(times) > 0 && formatDuration(total(times))),
    row(html('span.flow', {}, isStep ? stepFlow(view, id) : scopeFlow(view, steps)), isStep && rate(view, id)),
    mark && html(`span.badge.${mark}`, {}, mark),
    meter(total(times) / busyMilliseconds(job), mark === 'slowest' ? 'hot' : undefined),
  );
}

function row(left: Child, right: Child): HTMLElement {
  return html('span.row', {}, html('span', {}, left), html('span', {}, right));
}

function rate({ job }: View, step: number): string {
  return rateOf(job, step) > 0 ? perSecond(rateOf(job, step)) : '';
}

function stepFlow({ job }: View, step: number): string {
  const { recordsIn, recordsOut } = job.steps[step];
  const { role } = job.graph.steps[step];
  if (role === 'source') return `${compact(recordsOut)} out`;
  if (role === 'sink' || role === 'output') return `${compact(recordsIn)} in`;
  return `${compact(recordsIn)} → ${compact(recordsOut)}`;
}

/** What crosses a scope's border. A collection that feeds several steps counts once. */
function scopeFlow({ job }: View, steps: readonly number[]): string {
  const [entering, leaving] = [new Map<number, number>(), new Map<number, number>()];
  job.graph.edges.forEach(({ from, to, kind }, edge) => {
    if (steps.includes(from) === steps.includes(to) || kind === 'side-input' || kind === 'dead-letters') return;
    (steps.includes(to) ? entering : leaving).set(job.edgeCollections![edge], job.edgeRecords[edge]);
  });
  const [into, outOf] = [entering, leaving].map((records) => compact(total([...records.values()])));
  if (entering.size === 0) return `${outOf} out`;
  return leaving.size === 0 ? `${into} in` : `${into} → ${outOf}`;
}
