import { MultiMap } from '../base/graph';
import type { CollectionId, ParDoNode, Plan, StepId } from '../plan/nodes';
import { makerOf } from '../plan/plan-index';
import { stepName } from '../plan/step-name';
import { describeShape } from '../plan/windowing';
import { explainPruning } from './optimizer/prune-fields';
import { explainRequired } from './optimizer/skip-unmatched';
import { REWRITES } from './rewrites';
import { stageReading, type CompiledPlan, type Member, type Stage } from './stage';

const ROOT_NOTES = {
  groupByKey: 'groups from the shuffle',
  merge: 'merges from the shuffle',
  stored: 'from storage',
  redistribute: 'from the shuffle',
  keyedState: "from the shuffle, with each key's state",
  awaitSides: 'from the shuffle, once its side inputs are ready',
};

/** The stages as text: one line for each step, indented under its branch. `loops` has further notes for each stage. */
export function explain(compiled: CompiledPlan, loops: readonly string[][]): string {
  const { plan, stages, rewrites } = compiled;
  const off = REWRITES.filter((name) => !rewrites.includes(name));
  return [
    `Pipeline "${plan.name}": ${stages.length} ${stages.length === 1 ? 'stage' : 'stages'}`,
    ...stages.flatMap((stage) => ['', ...stageLines(compiled, stage, loops[stage.id])]),
    ...(off.length > 0 ? ['', `Rewrites switched off: ${off.join(', ')}`] : []),
  ].join('\n');
}

/** A short name for a stage: its first and last steps, other than those for dead letters. */
export function stageName(plan: Plan, { root, members }: Stage): string {
  const reached = new Set(root.kind === 'stored' ? root.node.inputs : root.node.outputs);
  let last = root.node.step;
  for (const { step, input, outputs } of members) {
    if (!reached.has(input)) continue;
    outputs.forEach((output) => reached.add(output));
    last = step;
  }
  const steps = new Set([root.node.step, last]);
  return [...steps].map((step) => stepName(plan, step)).join(' → ');
}

/** For each step, what is worth knowing of how it runs. */
export function stepNotes(compiled: CompiledPlan): string[][] {
  const notes = compiled.plan.steps.map(() => new Set<string>());
  for (const stage of compiled.stages) {
    const ofRoot = [...rootNotes(stage), ...explainPruning(compiled, stage), ...explainRequired(compiled, stage)];
    for (const member of stage.members) memberNotes(compiled, member).forEach((note) => notes[member.step].add(note));
    ofRoot.forEach((note) => notes[stage.root.node.step].add(note));
  }
  return notes.map((ofStep) => [...ofStep]);
}

function stageLines(compiled: CompiledPlan, stage: Stage, loop: readonly string[]): string[] {
  const { root, members, needs } = stage;
  const after = needs.length > 0 ? `, after ${needs.map((id) => id + 1).join(' and ')}` : '';
  const lines = [`Stage ${stage.id + 1}${after}${stage.unbounded ? ', in every round' : ''}`];
  const shown = new Set<Member>();
  const readerPlaces = MultiMap.of(members.keys(), (at) => [members[at].input]);
  const add = (indent: string, step: StepId, notes: readonly string[]): void => {
    const { location } = compiled.plan.steps[step].site;
    const parts = [stepName(compiled.plan, step), location && `(${location})`, notes.length && `[${notes.join('; ')}]`];
    lines.push(indent + parts.filter(Boolean).join(' '));
  };
  // A step's inner parts are passed over, unless there is something to say of them.
  const branchesOf = (collections: readonly CollectionId[], feeder: StepId): Member[] => {
    const places = collections.flatMap((collection) => readerPlaces.get(collection)).sort((a, b) => a - b);
    const next = places.map((at) => members[at]).filter((member) => !shown.has(member));
    next.forEach((member) => shown.add(member));
    return next.flatMap((member) =>
      member.step === feeder && memberNotes(compiled, member).length === 0
        ? branchesOf(member.outputs, feeder)
        : member,
    );
  };
  const follow = (collections: readonly CollectionId[], indent: string, feeder: StepId): void => {
    const pending: { member: Member; indent: string; forks: boolean }[] = [];
    const queue = (branches: readonly Member[], indent: string): void => {
      for (const member of branches.toReversed()) pending.push({ member, indent, forks: branches.length > 1 });
    };
    queue(branchesOf(collections, feeder), indent);
    while (pending.length > 0) {
      const { member, indent, forks } = pending.pop()!;
      add(forks ? `${indent}- ` : indent, member.step, memberNotes(compiled, member));
      queue(branchesOf(member.outputs, member.step), forks ? `${indent}  ` : indent);
    }
  };
  add('  ', root.node.step, rootNotes(stage));
  lines.push(
    ...[...explainPruning(compiled, stage), ...explainRequired(compiled, stage), ...loop].map(
      (line) => `    * ${line}`,
    ),
  );
  follow(root.kind === 'stored' ? root.node.inputs : root.node.outputs, '  ', root.node.step);
  for (const member of members) {
    const queue = compiled.plan.collections[member.input].deadLetters;
    if (!queue || shown.has(member)) continue;
    add('  ', queue.step, ['elements that failed above']);
    follow([member.input], '    ', queue.step);
  }
  return lines;
}

function rootNotes({ root, unbounded, keepsState }: Stage): string[] {
  if (root.kind === 'read') {
    return [...(unbounded ? ['unbounded'] : []), ...(root.node.deadLetters === undefined ? [] : ['dead letters'])];
  }
  return [
    ROOT_NOTES[root.kind === 'group' ? root.node.kind : root.kind],
    ...(keepsState ? ['keeps state between rounds'] : []),
  ];
}

function timeNotes({ window, timestamps }: ParDoNode): string[] {
  return [
    timestamps?.maxDelayMs && `the watermark trails by ${timestamps.maxDelayMs} ms`,
    window && describeShape(window.shape),
    window?.firing.early && 'fires early',
    window?.accumulating && (window.retracting ? 'panes retract' : 'panes accumulate'),
    window?.timestamps && `a pane has its ${window.timestamps} timestamp`,
    window?.latenessMs && `takes elements up to ${window.latenessMs} ms late`,
  ].filter((note) => typeof note === 'string');
}

function memberNotes(compiled: CompiledPlan, member: Member): string[] {
  const { plan, rewrites } = compiled;
  const notes = member.kind === 'parDo' ? timeNotes(member.node) : [];
  const maker = makerOf(plan, member.input);
  const isLate = maker?.kind === 'parDo' && maker.window && maker.outputs[1] === member.input;
  if (isLate) notes.push('elements that came too late');
  if (member.kind === 'precombine' && rewrites.includes('precombine')) notes.push('combined before the shuffle');
  if ('exchange' in member) {
    const reader = stageReading(compiled, member.exchange);
    if (reader) notes.push(`${member.kind === 'store' ? 'stored for' : 'shuffle to'} stage ${reader.id + 1}`);
    else notes.push(member.exchange.startsWith('view') ? 'stored as a side input' : 'returned');
  }
  if ('node' in member) {
    const sides = Object.entries(member.node.sides ?? {}).map(([name, view]) => `${name} as ${plan.views[view].form}`);
    if (sides.length > 0) notes.push(`side inputs: ${sides.join(', ')}`);
  }
  if (member.deadLetters !== undefined) notes.push('dead letters');
  return notes;
}
