import { formatCount, formatDuration } from '../../../base/quantity';
import { counted } from '../../monitoring/figures';
import { action, html, muted, section, table, type Child } from './dom';
import { hotKeyRow } from './step-details';
import { distinctNames, type View } from './view';

const FILES_SHOWN = 20;

/** The sections that only some jobs have. */
export function listSections(view: View): HTMLElement {
  return html('div', {}, hotKeys(view), metrics(view), losses(view), files(view));
}

function hotKeys({ job, showData }: View): Child {
  const names = distinctNames(job);
  const cards = job.steps.flatMap(({ hotKeys: keys }, id) =>
    keys.length > 0 ? html('div.card.padded', {}, action('link.name', 'find', id, names[id]), keys.map(hotKeyRow)) : [],
  );
  const aside = muted(
    'Shares of what enters a shuffle',
    !showData && ['. ', html('code', {}, '--show-data'), ' names them'],
  );
  return cards.length > 0 && section('hot-keys', 'Hot keys', aside, html('div.charts', {}, cards));
}

function metrics({ job }: View): Child {
  const { counters, gauges, distributions } = job.metrics;
  const rows = [
    ...Object.entries(counters).map(([name, value]) => [name, muted('counter'), number(value), '', '', '']),
    ...Object.entries(gauges).map(([name, value]) => [name, muted('gauge'), number(value), '', '', '']),
    ...Object.entries(distributions).map(([name, { count, min, mean, max }]) => [
      name,
      muted('distribution'),
      counted(count, 'value'),
      ...[min, mean, max].map(number),
    ]),
  ];
  const headings = ['Name', 'Kind', '#Value', '#Min', '#Mean', '#Max'];
  return rows.length > 0 && section('metrics', 'Metrics', '', table(headings, rows));
}

function losses({ job }: View): Child {
  const rows = job.problems
    .filter(({ kind }) => kind === 'lost')
    .map(({ at, message }) => [formatDuration(at), html('pre', {}, message)]);
  return rows.length > 0 && section('losses', 'Lost attempts', '', table(['After', 'What happened'], rows));
}

function files({ job }: View): Child {
  const rows = job.files.slice(0, FILES_SHOWN).map((file) => [html('code', {}, file)]);
  const more = job.files.length > FILES_SHOWN && muted(`${FILES_SHOWN} of ${formatCount(job.files.length)}`);
  return rows.length > 0 && section('files', 'Outputs', more, table(['Written'], rows));
}

/** JSON has turned a sum that overflowed into null. */
function number(value: number | null): string {
  if (value === null) return 'too large';
  return Number.isSafeInteger(value) ? formatCount(value) : String(Number(value.toPrecision(6)));
}
