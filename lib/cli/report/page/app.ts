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

/** The height of a step's name and figures. */
const DETAILS_IN_SIGHT = 160;

const root = document.body.appendChild(html('main', {}));
const choices = new Map<string, Choices>();
let data = JSON.parse(document.getElementById('data')!.textContent) as PageData;
let connection: Connection = data.live ? 'running' : 'snapshot';
let chosenJob: string | undefined;

const ACTIONS: Readonly<Record<string, (view: View, value: number) => unknown>> = {
  job: (_, at) => (chosenJob = data.jobs[at].id),
  step(view, step): void {
    view.choices.step = step;
    draw();
    showDetails();
  },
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
    showDetails();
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
  document.title = `${view.job.name}: ${view.job.ended ?? view.job.state}`;
  const focused = document.activeElement as HTMLElement;
  const key = keyOf(focused);
  view.choices.focusedRow = focused.closest('#steps td') ? Number(focused.dataset.value) : undefined;
  const top = [header(view, data.jobs, connection), failure(view), tiles(view), graphSection(view, root.clientWidth)];
  const rest = [stagesSection, stepsSection, workersSection, chartsSection, listSections].map((part) => part(view));
  patch(root, html('main', {}, top, rest));
  if (focused.dataset.action === undefined || (focused.isConnected && keyOf(focused) === key)) return;
  const buttons = [...root.querySelectorAll<HTMLElement>('[data-action]')];
  buttons.find((button) => keyOf(button) === key)?.focus({ preventScroll: true });
}

/** What a button stands for, wherever a redraw puts it. A scope is the same open and closed. */
function keyOf(button: HTMLElement): string {
  const { action, value } = button.dataset;
  return [button.closest('[id]')?.id, action === 'close' ? 'open' : action, value].join(' ');
}

/** On a narrow screen they are not beside the graph. */
function showDetails(): void {
  const details = document.getElementById('details')!;
  const { top } = details.getBoundingClientRect();
  if (top < 0 || top > window.innerHeight - DETAILS_IN_SIGHT) {
    details.scrollIntoView({ block: details.offsetHeight < window.innerHeight ? 'nearest' : 'start' });
  }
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
