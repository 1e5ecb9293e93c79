// What docs/windows.md says of panes, written as plainly as it can be, with no code from lib.
import type { Step } from './script';

export type Event = { id: number; key: string; time: number };
export type Span = { start: number; end: number };

export type Rule =
  | { is: 'count' | 'delay'; n: number }
  | { is: 'never' }
  | { is: 'watermark'; early: Rule; late: Rule }
  | { is: 'any' | 'all' | 'each' | 'once' | 'until'; of: Rule[] };

export interface Setting {
  assign: (event: Event) => Span[];
  /** Whether two windows of a key become one. */
  merges?: (a: Span, b: Span) => boolean;
  rule: Rule;
  panes: 'discarding' | 'accumulating' | 'retracting';
  allowedLateness: number;
  timestamps: 'end' | 'earliest' | 'latest';
  closingPane: boolean;
}

export interface Fired extends Span {
  key: string;
  ids: number[];
  timestamp: number;
  pane: { timing: string; index: number; isFirst: boolean; isLast: boolean; isRetraction?: true };
}

/** `arrivals` has the clock's time for each element of the turn. */
type Progress = { rule: Rule; repeats: boolean; arrivals: number[]; at: number; finished: boolean; parts: Progress[] };
type Now = { clock: number; hasEnded: boolean; isOnTime: boolean };

function begin(rule: Rule, repeats: boolean): Progress {
  const parts =
    rule.is === 'watermark'
      ? [begin(rule.early, true), begin(rule.late, repeats)]
      : 'of' in rule
        ? rule.of.map((part, at) => begin(part, rule.is === 'until' && at === 0))
        : [];
  return { rule, repeats, arrivals: [], at: 0, finished: false, parts };
}

function active({ rule, parts, at, finished }: Progress, now: Now): Progress[] {
  if (finished) return [];
  return rule.is === 'each' ? [parts[at]] : rule.is === 'watermark' ? [parts[Number(now.hasEnded)]] : parts;
}

function hear(progress: Progress, now: Now) {
  progress.arrivals.push(now.clock);
  for (const part of active(progress, now)) hear(part, now);
}

function isReady(progress: Progress, now: Now): boolean {
  const { rule, arrivals } = progress;
  if (rule.is === 'count') return arrivals.length >= rule.n;
  if (rule.is === 'delay') return arrivals.some((time) => time + rule.n <= now.clock);
  if (rule.is === 'watermark' && now.isOnTime) return true;
  return active(progress, now)[rule.is === 'all' ? 'every' : 'some']((part) => isReady(part, now));
}

/** Whether the turn is over. */
function fire(progress: Progress, now: Now): boolean {
  const { rule, parts, repeats } = progress;
  const [first] = active(progress, now);
  let isOver = true;
  if (rule.is === 'once') isOver = fire(first, now);
  if (rule.is === 'until') isOver = isReady(parts[1], now) || (fire(first, now), false);
  if (rule.is === 'watermark') isOver = now.isOnTime || (fire(first, now) && now.hasEnded && !repeats);
  if (rule.is === 'each') {
    const movesOn = fire(first, now);
    isOver = movesOn && ++progress.at === parts.length;
    if (movesOn && !isOver) parts[progress.at] = begin(rule.of[progress.at], false);
  }
  if (isOver)
    Object.assign(progress, begin(rule, repeats), { finished: repeats && ['once', 'until'].includes(rule.is) });
  return isOver;
}

function merged(a: Progress, b: Progress): Progress {
  return {
    ...a,
    arrivals: [...a.arrivals, ...b.arrivals],
    at: Math.min(a.at, b.at),
    finished: a.finished && b.finished,
    parts: a.parts.map((part, at) => merged(part, b.parts[at])),
  };
}

interface Open extends Span {
  key: string;
  all: Event[];
  fresh: (Event & { wasBehind: boolean })[];
  unheard: number;
  progress?: Progress;
  index: number;
  isPast: boolean;
  standing: Fired[];
}

/** The panes of each step, and then those of the input's end. */
export function naivePanes(steps: readonly Step<Event>[], setting: Setting): Fired[][] {
  const { assign, merges, rule, panes, allowedLateness, timestamps, closingPane } = setting;
  let [watermark, clock] = [-Infinity, 0];
  let windows: Open[] = [];

  function add(event: Event, { start, end }: Span) {
    if (end + allowedLateness <= watermark) return;
    const fresh = [{ ...event, wasBehind: event.time < watermark }];
    let open: Open = {
      key: event.key,
      start,
      end,
      all: [event],
      fresh,
      unheard: 1,
      index: 0,
      isPast: true,
      standing: [],
    };
    open.isPast = end <= watermark;
    const joins = (other: Open) =>
      other.key === event.key && ((other.start === open.start && other.end === open.end) || merges?.(other, open));
    for (let other: Open | undefined; (other = windows.find(joins));) {
      windows.splice(windows.indexOf(other), 1);
      const span = { start: Math.min(open.start, other.start), end: Math.max(open.end, other.end) };
      const same = [other, open].find(({ start, end }) => start === span.start && end === span.end);
      open = {
        ...open,
        ...span,
        all: [...other.all, ...open.all],
        fresh: [...other.fresh, ...open.fresh],
        unheard: other.unheard + open.unheard,
        progress:
          other.progress && open.progress ? merged(other.progress, open.progress) : (other.progress ?? open.progress),
        index: same?.index ?? 0,
        isPast: other.isPast && open.isPast,
        standing: [...other.standing, ...open.standing],
      };
    }
    windows.push(open);
  }

  function panesOf(open: Open): Fired[] {
    const { key, start, end, fresh, index } = open;
    const [hasEnded, isLast] = [watermark >= end, watermark >= end + allowedLateness];
    const now = { clock, hasEnded, isOnTime: hasEnded && !open.isPast };
    const progress = (open.progress ??= begin(rule, true));
    for (; open.unheard > 0; open.unheard--) hear(progress, now);
    const ready = isReady(progress, now);
    if (ready) fire(progress, now);
    const fires = (ready && now.isOnTime) || ((ready || isLast) && fresh.length > 0) || (isLast && closingPane);
    if (hasEnded && (fires || fresh.length === 0)) open.isPast = true;
    if (!fires) return [];
    const times = fresh.filter(({ wasBehind }) => !wasBehind).map(({ time }) => time);
    const fired: Fired = {
      key,
      start,
      end,
      ids: (panes === 'discarding' ? fresh : open.all).map(({ id }) => id).sort((a, b) => a - b),
      timestamp:
        timestamps === 'end' || times.length === 0
          ? end - 1
          : Math[timestamps === 'earliest' ? 'min' : 'max'](...times),
      pane: { timing: now.isOnTime ? 'onTime' : hasEnded ? 'late' : 'early', index, isFirst: index === 0, isLast },
    };
    const retractions = open.standing.map((old): Fired => ({ ...old, pane: { ...old.pane, isRetraction: true } }));
    Object.assign(open, { fresh: [], index: index + 1, standing: panes === 'retracting' ? [fired] : [] });
    return [...retractions, fired];
  }

  return [...steps, { watermark: Infinity }].map((step) => {
    if ('input' in step) for (const event of step.input) for (const span of assign(event)) add(event, span);
    else if ('clock' in step) clock += step.clock;
    else watermark = step.watermark;
    const fired = windows.flatMap(panesOf);
    windows = windows.filter(({ end }) => end + allowedLateness > watermark);
    return fired;
  });
}
