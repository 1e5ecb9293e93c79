import { formatCount, formatDuration } from '../../../base/quantity';
import { stagesText } from '../../../compiler/diagrams';
import type { HotKey } from '../../../driver/monitor/job-statistics';
import { percent, perSecond } from '../../monitoring/figures';
import { html, meter, muted, type Child } from './dom';
import { busyMilliseconds, chosenStep, distinctNames, rateOf, type View } from './view';

export function stepDetails(view: View): HTMLElement {
  const { job } = view;
  const id = chosenStep(view);
  if (!job.steps[id]) return html('aside.card.details', {}, muted('This pipeline has no steps.'));
  const { recordsIn, recordsOut, deadLetters, milliseconds, hotKeys } = job.steps[id];
  const { location, role, stages, notes } = job.graph.steps[id];
  const share = (time: number): string => percent(time && time / busyMilliseconds(job));
  const facts: [string, string | false][] = [
    ['Records in', role !== 'source' && formatCount(recordsIn)],
    ['Records out', role !== 'sink' && role !== 'output' && formatCount(recordsOut)],
    ['Dead letters', deadLetters > 0 && formatCount(deadLetters)],
    ['Rate', perSecond(rateOf(job, id))],
    ['Time', milliseconds === undefined ? 'not sampled' : `${formatDuration(milliseconds)} · ${share(milliseconds)}`],
  ];
  return html(
    'aside.card.details',
    { id: 'details' },
    html(
      'div',
      {},
      html('h3', {}, distinctNames(job)[id]),
      html('p.muted', {}, [location, stagesText(stages)].filter(Boolean).join(' · ')),
    ),
    html(
      'dl',
      {},
      facts.map(([term, value]) => value !== false && html('div', {}, html('dt', {}, term), html('dd', {}, value))),
    ),
    hotKeys.length > 0 && html('div', {}, html('h4', {}, 'Hot keys'), hotKeys.map(hotKeyRow)),
    notes.length > 0 &&
      html(
        'div',
        {},
        html('h4', {}, 'How it runs'),
        html(
          'ul',
          {},
          notes.map((note) => html('li', {}, note)),
        ),
      ),
  );
}

export function hotKeyRow({ key, share }: HotKey, rank: number): Child {
  const name = key === undefined ? muted(`key ${rank + 1}`) : html('code', { title: key }, key);
  return html('div.hot-key', {}, name, meter(share), html('span', {}, percent(share)));
}
