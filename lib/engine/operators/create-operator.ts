import type { Member } from '../../compiler/stage';
import type { ParDoNode } from '../../plan/nodes';
import type { JobScope } from '../job-scope';
import { changelogOperator, timestampOperator, windowOperator } from '../time/stamping';
import { builtInOperator } from './built-in';
import { doFnOperator } from './do-fn';
import { shuffleOperator, storeOperator } from './exchange-writers';
import { flatMapOperator } from './flat-map';
import { limitOperator } from './limit';
import type { Operator, Wiring } from './operator';
import { precombineOperator } from './precombine';
import { singleOperator } from './single';
import { writeOperator } from './write';

export function createOperator(member: Exclude<Member, { kind: 'pass' }>, job: JobScope, wiring: Wiring): Operator {
  switch (member.kind) {
    case 'parDo':
      return parDoOperator(member.node, job, wiring);
    case 'shuffle':
      return shuffleOperator(member, job.compiled, wiring);
    case 'precombine':
      return precombineOperator(member, job.compiled, wiring);
    case 'write':
      return writeOperator(member.node, job.compiled.plan, wiring);
    case 'store':
      return storeOperator(member, job.compiled, wiring);
  }
}

/** Whether groups in the member's input must become arrays first: it keeps elements, or knows nothing of groups. */
export function needsArrays(member: Member): boolean {
  if (member.kind === 'precombine') return !member.node.fn.get().dropsValues;
  return member.kind === 'write' || (member.kind === 'parDo' && member.node.holds === true);
}

function parDoOperator(node: ParDoNode, job: JobScope, wiring: Wiring): Operator {
  if (node.timestamps) return timestampOperator(node, wiring);
  if (node.retractions === 'shown') return changelogOperator(wiring);
  if (node.limit !== undefined) return limitOperator(node.limit, wiring);
  if (node.window) return windowOperator(node, job.compiled, wiring);
  const fn = node.fn.get();
  switch (fn.form) {
    case 'doFn':
      return doFnOperator(fn, wiring, job.lifecycles);
    case 'operator':
      return builtInOperator(fn, wiring, (limits) => job.host.acquire(node.id, limits));
    case 'flatMap':
      return flatMapOperator(fn, wiring);
    default:
      return singleOperator(fn.form, fn, wiring);
  }
}
