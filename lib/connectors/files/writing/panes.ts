import { isGlobal, type Pane, type Stamp, type Window } from '../../../plan/stamp';

/** The records that may share a file. Those of the global window have none. */
export interface WindowPane {
  readonly window: Window;
  readonly timing: Pane['timing'];
}

export const LONGEST_LABEL = 'YYYYMMDDThhmmss.sssZ-YYYYMMDDThhmmss.sssZ-early-0000000000';

/** Names the section of the element that is being written. */
export function sectionNamer(stamp: Stamp | undefined): () => string {
  let [start, end, timing, name] = [NaN, NaN, '', ''];
  if (!stamp) return () => '';
  return () => {
    const { window, pane } = stamp;
    if (window.start === start && window.end === end && pane.timing === timing) return name;
    ({ start, end } = window);
    timing = pane.timing;
    return (name = isGlobal(window) ? '' : `${start} ${end} ${timing}`);
  };
}

export function withKey(sectionName: string, key: string): string {
  return `${sectionName}/${key}`;
}

/** Empty if the section has none. */
export function keyOf(sectionName: string): string {
  return sectionName.includes('/') ? sectionName.slice(sectionName.indexOf('/') + 1) : '';
}

export function paneOf(sectionName: string): WindowPane | undefined {
  const [start, end, timing] = sectionName.split('/', 1)[0].split(' ');
  if (start === '') return undefined;
  return { window: { start: Number(start), end: Number(end) }, timing: timing as Pane['timing'] };
}

/** `20240301T090000Z-20240301T100000Z`, which every file system takes, and which sorts by time. */
export function windowLabel({ start, end }: Window): string {
  const compact = (time: number): string => new Date(time).toISOString().replace(/(?<=.)[-:]|\.000/g, '');
  return `${compact(start)}-${compact(end)}`;
}

export function checkpointLabel(checkpoint: number): string {
  return String(checkpoint).padStart(10, '0');
}
