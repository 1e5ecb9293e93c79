// The script of the report and of the live page. It draws everything from `PageData`, and again on every change.
import { scopeTree, type ScopeTree } from '../../../compiler/diagrams';
import type { PageData } from '../html';
import { html, patch } from './dom';
import { graphSection } from './graph';
import { stepsIn } from './layout';
import { listSections } from './lists';
import { failure, header, tiles, type Connection } from './overview';
import { stagesSection, stepsSection } from './stages';
import { chartsSection, workersSection } from './timeline';
import type { Choices, View } from './view';

const root = document.body.appendChild(html('main', {}));
const choices = new Map<string, Choices>();
let data = JSON.parse(document.getElementById('data')!.textContent) as PageData;
let connection: Connection = data.live ? 'running' : 'snapshot';
let chosenJob: string | undefined;

const ACTIONS: Readonly<Record<string, (view: View, value: number) => unknown>> = {
  job: (_, at) => (chosenJob = data.jobs[at].id),
  step: (view, step) => (view.choices.step = step),
  open: (view, scope) => view.choices.scopes.set(scope, true),
  close: (view, scope) => view.choices.scopes.set(scope, false),
  size: (view) => (view.choices.actualSize = !view.choices.actualSize),
  'all-steps': (view) => (view.choices.allSteps = !view.choices.allSteps),
  'all-scopes'(view, open): void {
    view.choices.scopes.clear();
    view.choices.allOpen = open === 1;
  },
  find(view, step): void {
    view.choices.step = step;
    scopesAround(scopeTree(view.job.graph), step).forEach((scope) => view.choices.scopes.set(scope, true));
    draw();
    document.getElementById('graph')!.scrollIntoView({ block: 'nearest' });
    centreChosenStep();
  },
};

function currentView(): View | undefined {
  const { jobs, showData } = data;
  const job =
    jobs.find(({ id }) => id === chosenJob) ?? jobs.findLast(({ state }) => state === 'failed') ?? jobs.at(-1);
  if (!job) return undefined;
  if (!choices.has(job.id)) choices.set(job.id, { scopes: new Map() });
  return { job, showData, choices: choices.get(job.id)! };
}

function draw(): void {
  const view = currentView();
  if (!view) return patch(root, html('main', {}, html('p.muted', {}, 'No job has started.')));
  document.title = `${view.job.name}: ${view.job.state}`;
  const top = [header(view, data.jobs, connection), failure(view), tiles(view), graphSection(view, root.clientWidth)];
  const rest = [stagesSection, stepsSection, workersSection, chartsSection, listSections].map((part) => part(view));
  patch(root, html('main', {}, top, rest));
}

function centreChosenStep(): void {
  const canvas = document.getElementById('canvas');
  const [outer, box] = [canvas, canvas?.querySelector('.box.chosen')].map((part) => part?.getBoundingClientRect());
  if (!canvas || !outer || !box) return;
  const right = box.left + box.width / 2 - (outer.left + outer.width / 2);
  const isInSight = box.top >= outer.top && box.bottom <= outer.bottom;
  canvas.scrollBy(right, isInSight ? 0 : box.top + box.height / 2 - (outer.top + outer.height / 2));
}

function scopesAround({ scopes }: ScopeTree, step: number): number[] {
  const inner = scopes.find((scope) => stepsIn(scope).includes(step));
  return inner ? [inner.id, ...scopesAround(inner, step)] : [];
}

function follow(): void {
  const events = new EventSource('events');
  events.onmessage = (event: MessageEvent<string>): void => {
    data = JSON.parse(event.data) as PageData;
    connection = data.live ? 'running' : 'snapshot';
    if (!data.live) events.close();
    draw();
  };
  events.onerror = (): void => {
    connection = 'disconnected';
    draw();
  };
}

root.addEventListener('click', ({ target }) => {
  const { action, value } = (target as Element).closest<HTMLElement>('[data-action]')?.dataset ?? {};
  if (action === undefined) return;
  ACTIONS[action](currentView()!, Number(value));
  draw();
});
window.addEventListener('resize', draw);
draw();
centreChosenStep();
if (data.live) follow();
