import { formatDuration } from '../../../base/quantity';
import { compact, counted, perSecond } from '../../monitoring/figures';
import { action, html, meter, type Child } from './dom';
import type { Box } from './layout';
import { busyMilliseconds, chosenStep, failedStep, rateOf, slowestStep, tint, total, type View } from './view';

/** Draws a step, a closed scope with the figures of all that is in it, or the frame of an open one. */
export function boxOf(view: View, box: Box): HTMLElement {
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
