import { Fault } from '../../base/fault';
import type { ClassCoder } from '../../coders/coder';
import type { Plan, ViewId } from '../../plan/nodes';
import { isGlobal, type Window } from '../../plan/stamp';
import { windowingOf } from '../../plan/timing';
import { RunReader } from '../state/run-reader';
import { EMPTY_LAYOUT, Space } from '../state/space';
import { StoredBag } from '../state/stored-bag';
import { discardFile } from '../storage/block-file-writer';
import { ElementWriter, readElements } from '../storage/element-file';
import type { Workspace } from '../storage/workspace';
import type { ElementFile } from '../task';
import { deepFreeze } from '../views/deep-freeze';
import { IterableView, openView, type ViewSpec } from '../views/open-view';
import { spanCache, windowOf } from './assign';
import { assignCustom, nameOf } from './custom-windows';
import type { Packed } from './packing';

/** A view takes more room than its elements' bytes, and some however few they are. */
const VIEW_GROWTH = 4;
const VIEW_BYTES = 8 * 1024;

/** Finds the window of a side input that an element sees: the first that holds the last moment of the element's own. */
export function sideWindows(plan: Plan, view: ViewId): (end: number) => Window {
  const { shape } = windowingOf(plan, plan.views[view].input);
  if (shape.kind !== 'custom') {
    const spanAt = spanCache(shape);
    return (end) => spanAt(end - 1).windows[0];
  }
  // Where the side input has no window, the element sees an empty one.
  return (end) => assignCustom(shape, end - 1, undefined)[0] ?? windowOf(end, end);
}

/** The views that were made last, within a budget. */
export class ViewCache {
  readonly #views = new Map<string | number, { readonly value: unknown; readonly bytes: number }>();
  #bytes = 0;

  /** `elements` are in their coder's form, and can be iterated many times. */
  get(name: string | number, spec: ViewSpec, elements: () => Iterable<unknown>, workspace: Workspace): unknown {
    if (spec.form === 'iterable') return iterableOf(elements(), spec);
    const known = this.#views.get(name);
    if (known) return known.value;
    const file = stored(elements(), workspace.tempPath(), workspace.coders);
    try {
      const view = { value: openView(spec, [file], workspace), bytes: VIEW_BYTES + VIEW_GROWTH * file.bytes };
      this.#bytes += view.bytes;
      for (const [oldest, { bytes }] of this.#views) {
        if (this.#bytes <= workspace.budgetBytes / 2) break;
        this.#views.delete(oldest);
        this.#bytes -= bytes;
      }
      this.#views.set(name, view);
      return view.value;
    } finally {
      discardFile(file.path);
    }
  }

  forget(name: string): void {
    this.#bytes -= this.#views.get(name)?.bytes ?? 0;
    this.#views.delete(name);
  }
}

/** A bounded side input that has windows. Each window's view is made when an element first needs it. */
export class WindowedView {
  readonly #spec: ViewSpec;
  readonly #workspace: Workspace;
  readonly #windowFor: (end: number) => Window;
  /** By the window's name. */
  readonly #bags = new Map<string, StoredBag>();
  /** The name of the window that the last element saw, by the end of its own. */
  #last = { end: NaN, name: '' };
  readonly #cache = new ViewCache();

  constructor(plan: Plan, view: ViewId, spec: ViewSpec, files: readonly ElementFile[], workspace: Workspace) {
    this.#spec = spec;
    this.#workspace = workspace;
    this.#windowFor = sideWindows(plan, view);
    const budgetBytes = workspace.budgetBytes / 8;
    const space = new Space(EMPTY_LAYOUT, new RunReader(budgetBytes, 0), { ...workspace, budgetBytes });
    for (const { path } of files) {
      for (const [element, , start, end] of readElements(path, workspace.coders) as Iterable<Packed>) {
        const name = nameOf({ start, end });
        if (!this.#bags.has(name)) this.#bags.set(name, new StoredBag(space));
        this.#bags.get(name)!.add(element);
      }
    }
  }

  at(window: Window): unknown {
    if (isGlobal(window)) throw outsideWindows();
    if (window.end !== this.#last.end) this.#last = { end: window.end, name: nameOf(this.#windowFor(window.end)) };
    const { name } = this.#last;
    return this.#cache.get(name, this.#spec, () => this.#bags.get(name) ?? [], this.#workspace);
  }
}

export function outsideWindows(): Fault {
  return new Fault('A side input that has windows or is unbounded was read while there was no element.', {
    hint: 'Read it in processElement, not in setup or the hooks of a bundle.',
  });
}

function stored(elements: Iterable<unknown>, path: string, coders: readonly ClassCoder[]): ElementFile {
  const writer = new ElementWriter(path, coders);
  try {
    for (const element of elements) writer.add(element);
    return writer.finish();
  } catch (error) {
    writer.abort();
    throw error;
  }
}

function iterableOf(elements: Iterable<unknown>, { decode }: ViewSpec): Iterable<unknown> {
  return new IterableView(function* () {
    for (const element of elements) yield deepFreeze(decode ? decode(element) : element);
  });
}
