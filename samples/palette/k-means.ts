import type { Colour, Histogram } from './histogram';

export interface Cluster {
  colour: Colour;
  /** Of all pixels, from 0 to 1. */
  share: number;
}

interface Point {
  colour: Colour;
  weight: number;
}

const STARTS = 8;
const MAX_ROUNDS = 50;

/** Up to `k` colours that stand for a histogram, the commonest first. It keeps the best of several seeded starts. */
export function kMeans(histogram: Histogram, k: number, seed: number): Cluster[] {
  const points = [...histogram]
    .sort(([a], [b]) => a - b)
    .map(([, [red, green, blue, weight]]): Point => ({
      colour: [red / weight, green / weight, blue / weight],
      weight,
    }));
  const random = seededRandom(seed);
  const [{ centres }] = Array.from({ length: STARTS }, () => refine(points, spreadStart(points, k, random)))
    .map((centres) => ({ centres, error: sum(points, (point) => cost(point, centres)) }))
    .sort((a, b) => a.error - b.error);
  const pixels = sum(points, (point) => point.weight);
  return centres
    .sort((a, b) => b.weight - a.weight)
    .map(({ colour, weight }) => ({
      colour: colour.map(Math.round) as Colour,
      share: Number((weight / pixels).toFixed(4)),
    }));
}

/** k-means++: the further a point is from the centres so far, the likelier it is to be the next. */
function spreadStart(points: Point[], k: number, random: () => number): Point[] {
  const centres: Point[] = [];
  while (centres.length < Math.min(k, points.length)) {
    const chances = points.map((point) => (centres.length === 0 ? point.weight : cost(point, centres)));
    let left = random() * sum(chances, (chance) => chance);
    centres.push(points.find((_, index) => (left -= chances[index]) < 0) ?? points[0]);
  }
  return centres;
}

/** Lloyd's algorithm: moves each centre to the mean of the points nearest to it, until none moves. */
function refine(points: Point[], start: Point[]): Point[] {
  let centres = start;
  for (let round = 0; round < MAX_ROUNDS; round++) {
    const groups = new Map(centres.map((centre): [Point, Point[]] => [centre, []]));
    for (const point of points) groups.get(nearest(point, centres))!.push(point);
    const before = centres;
    centres = [...groups.values()].filter((group) => group.length > 0).map(mean);
    if (centres.every((centre, index) => distance(centre, before[index]) === 0)) break;
  }
  return centres;
}

function mean(points: Point[]): Point {
  const weight = sum(points, (point) => point.weight);
  const channel = (index: number): number => sum(points, (point) => point.colour[index] * point.weight) / weight;
  return { colour: [channel(0), channel(1), channel(2)], weight };
}

function nearest(point: Point, centres: Point[]): Point {
  return centres.reduce((best, centre) => (distance(point, centre) < distance(point, best) ? centre : best));
}

function cost(point: Point, centres: Point[]): number {
  return point.weight * distance(point, nearest(point, centres));
}

/** Squared. */
function distance({ colour: a }: Point, { colour: b }: Point): number {
  return (a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2 + (a[2] - b[2]) ** 2;
}

function sum<T>(items: T[], value: (item: T) => number): number {
  return items.reduce((total, item) => total + value(item), 0);
}

/** Numbers from 0 up to 1, from a linear congruential generator. */
export function seededRandom(seed: number): () => number {
  let state = seed >>> 0;
  return () => (state = (Math.imul(state, 1_664_525) + 1_013_904_223) >>> 0) / 2 ** 32;
}
