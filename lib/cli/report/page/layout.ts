import { Graph, layout, type Edge, type EdgeLabel, type GraphLabel, type NodeLabel, type Point } from '@dagrejs/dagre';
import { scopeTree, type ScopeTree } from '../../../compiler/diagrams';
import type { GraphEdge, JobGraph } from '../../../compiler/graph';

const BOX = { width: 216, height: 62 };
const FRAME_PADDING = 10;
const FRAME_TITLE = 20;
/** What a box's borders and padding take of its width. */
const BOX_SIDES = 24;
const NAME_LINE = 16;
const MARGIN = 18;
const PORT_GAP = 14;

interface Rectangle {
  readonly left: number;
  readonly top: number;
  readonly width: number;
  readonly height: number;
}

/** A step, a closed scope, or the frame of an open one. */
export interface Box extends Rectangle {
  readonly kind: 'step' | 'closed' | 'open';
  readonly id: number;
  readonly name: string;
  readonly steps: readonly number[];
}

export interface Arrow {
  readonly kind: GraphEdge['kind'];
  /** The graph's edges that it stands for. */
  readonly edges: readonly number[];
  readonly points: readonly Point[];
}

export interface Layout {
  readonly width: number;
  readonly height: number;
  readonly boxes: readonly Box[];
  readonly arrows: readonly Arrow[];
}

type Drawing = Graph<GraphLabel, NodeLabel, EdgeLabel>;
type Unplaced = Omit<Box, keyof Rectangle>;
type IsOpen = (scope: number, steps: readonly number[]) => boolean;

export function stepsIn({ steps, scopes }: ScopeTree): number[] {
  return [...steps.map(({ id }) => id), ...scopes.flatMap(stepsIn)];
}

/** Each open scope is laid out by itself and is then one node of its parent, so frames never overlap. */
export function layOut(graph: JobGraph, isOpen: IsOpen): Layout {
  return inset(layOutScope(graph, scopeTree(graph), isOpen), MARGIN, MARGIN);
}

function layOutScope(graph: JobGraph, scope: ScopeTree, isOpen: IsOpen): Layout {
  const members: { box: Unplaced; inner?: Layout }[] = [
    ...scope.steps.map(({ id, name }) => ({ box: { kind: 'step' as const, id, name, steps: [id] } })),
    ...scope.scopes.map((child) => {
      const box = { id: child.id, name: child.name, steps: stepsIn(child) };
      if (!isOpen(box.id, box.steps)) return { box: { ...box, kind: 'closed' as const } };
      const content = layOutScope(graph, child, isOpen);
      const title = FRAME_TITLE + wrappedHeight(box.name, content.width);
      const inner = inset(content, FRAME_PADDING, FRAME_PADDING + title);
      return { box: { ...box, kind: 'open' as const }, inner };
    }),
  ].sort((a, b) => Math.min(...a.box.steps) - Math.min(...b.box.steps));
  const drawing = new Graph<GraphLabel, NodeLabel, EdgeLabel>({ multigraph: true });
  drawing.setGraph({ nodesep: 16, ranksep: 36, edgesep: 8, rankalign: 'top' });
  members.forEach(({ box, inner }, at) => {
    const { width, height } = inner ?? { ...BOX, height: BOX.height + wrappedHeight(box.name, BOX.width - BOX_SIDES) };
    drawing.setNode(`${at}`, { width, height });
  });
  const holder = new Map(members.flatMap(({ box }, at) => box.steps.map((step) => [step, `${at}`])));
  graph.edges.forEach(({ from, to, kind }, edge) => {
    const [start, end] = [holder.get(from), holder.get(to)];
    if (start === undefined || end === undefined || start === end) return;
    const known = (drawing.edge(start, end, kind)?.edges ?? []) as number[];
    drawing.setEdge(start, end, { edges: [...known, edge], weight: kind === 'fused' ? 3 : 1 }, kind);
  });
  layout(drawing);
  const boxes: Box[] = [];
  const arrows = arrowsOf(drawing);
  members.forEach(({ box, inner }, at) => {
    const { left, top, width, height } = placeOf(drawing, `${at}`);
    const placed = inner && moved(inner, left, top);
    boxes.push({ ...box, left, top, width, height }, ...(placed?.boxes ?? []));
    arrows.push(...(placed?.arrows ?? []));
  });
  const { width = 0, height = 0 } = members.length > 0 ? drawing.graph() : {};
  return { width, height, boxes, arrows };
}

const ruler = document.createElement('canvas').getContext('2d')!;
ruler.font = `bold 13px ${getComputedStyle(document.body).fontFamily}`;

/** The height of a name's lines after the first. No name is cut, since two may differ anywhere. */
function wrappedHeight(name: string, width: number): number {
  // A line may end up to a letter short.
  return NAME_LINE * Math.floor(ruler.measureText(`▸ ${name}`).width / (width - 8));
}

function placeOf(drawing: Drawing, node: string): Rectangle {
  const { x = 0, y = 0, width, height } = drawing.node(node);
  return { left: x - width / 2, top: y - height / 2, width, height };
}

function arrowsOf(drawing: Drawing): Arrow[] {
  const places = drawing.nodes().map((node) => placeOf(drawing, node));
  const bands = [...new Set(places.map(({ top }) => top))]
    .sort((a, b) => a - b)
    .map((top) => ({ top, bottom: top + Math.max(...places.map((place) => (place.top === top ? place.height : 0))) }));
  const planOf = (edge: Edge): Point[] => drawing.edge(edge).points ?? [];
  /** Arrows meet a box side by side, in the order in which they come near it. */
  const port = (edge: Edge, end: 'v' | 'w'): number => {
    const near = (other: Edge): number => planOf(other).at(end === 'v' ? 1 : -2)!.x;
    const all = drawing.edges().filter((other) => other[end] === edge[end]);
    const { left, width } = placeOf(drawing, edge[end]);
    const rank = all.sort((a, b) => near(a) - near(b)).indexOf(edge) - (all.length - 1) / 2;
    return left + width / 2 + rank * Math.min(PORT_GAP, width / all.length);
  };
  return drawing.edges().map((edge) => {
    const [from, to] = [placeOf(drawing, edge.v), placeOf(drawing, edge.w)];
    const start = { x: port(edge, 'v'), y: from.top + from.height };
    const points = route(start, { x: port(edge, 'w'), y: to.top }, planOf(edge), bands);
    return { kind: edge.name as Arrow['kind'], edges: drawing.edge(edge).edges as number[], points };
  });
}

function inset(inner: Layout, side: number, top: number): Layout {
  return { ...moved(inner, side, top), width: inner.width + 2 * side, height: inner.height + top + side };
}

function moved({ boxes, arrows, ...size }: Layout, right: number, down: number): Layout {
  return {
    ...size,
    boxes: boxes.map((box) => ({ ...box, left: box.left + right, top: box.top + down })),
    arrows: arrows.map((arrow) => ({
      ...arrow,
      points: arrow.points.map(({ x, y }) => ({ x: x + right, y: y + down })),
    })),
  };
}

/** The height that one row of boxes takes. */
interface Band {
  readonly top: number;
  readonly bottom: number;
}

/**
 * Turns the layout's straight lines, which cut across tall frames, into pairs of points: an arrow runs straight down
 * through each row, where the layout has kept a way free, and moves sideways only between rows.
 */
function route(start: Point, end: Point, planned: readonly Point[], bands: readonly Band[]): Point[] {
  // Dead letters can lead back up.
  if (end.y <= start.y) return planned.flatMap((point) => [point, point]);
  const first = bands.findLast(({ top }) => top < start.y)!;
  const crossed = bands.filter(({ top, bottom }) => top > start.y && bottom < end.y);
  const ways = crossed.flatMap(({ top, bottom }) => {
    const { x } = planned.toSorted((a, b) => Math.abs(a.y - top) - Math.abs(b.y - top))[0];
    return [
      { x, y: top },
      { x, y: bottom },
    ];
  });
  return [start, { x: start.x, y: first.bottom }, ...ways, { x: end.x, y: end.y - 6 }, end];
}

/** Lines within the pairs, and curves between them. */
export function pathOf(points: readonly Point[]): string {
  const at = (x: number, y: number): string => `${x.toFixed(1)} ${y.toFixed(1)}`;
  const moves = points.map(({ x, y }, index) => {
    if (index === 0 || index % 2 === 1) return `${index === 0 ? 'M' : 'L'}${at(x, y)}`;
    const from = points[index - 1];
    const middle = (from.y + y) / 2;
    return `C${at(from.x, middle)} ${at(x, middle)} ${at(x, y)}`;
  });
  return moves.join('');
}
