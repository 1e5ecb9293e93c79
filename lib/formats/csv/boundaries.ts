import { CR, LF, nextLineStart } from '../line-breaks';
import type { CutRange } from '../format';
import { type Dialect, NONE } from './records';

/**
 * Where a byte stands: first in a record, before another cell's text, in unquoted text, in quotes, right after an
 * escape in quotes, right after a closing quote, or in a comment.
 */
type State = 'line' | 'start' | 'plain' | 'quoted' | 'escaped' | 'closed' | 'comment';

const SPACE = 32;
const PROBE_BYTES = [16 * 1024, 256 * 1024];
const WINDOW_BYTES = 1024 * 1024;

/**
 * An offset at or soon after `wanted` at which a record starts. It is exact: a line break in quotes is never taken
 * for the end of a record, however much the text after it looks like one.
 */
export async function nextRecordStart(range: CutRange, wanted: number, dialect: Dialect): Promise<number> {
  if (dialect.quote === NONE) return nextLineStart(range, wanted);
  const isFar = wanted - range.known > PROBE_BYTES[1];
  const [at, state] = (isFar && (await probe(range, wanted, dialect))) || (await follow(range, wanted - 1, dialect));
  return startAfter(range, at, state, dialect);
}

/** A line starts inside quotes or outside. Where both readings come to the same state, that state is the true one. */
async function probe(range: CutRange, wanted: number, dialect: Dialect): Promise<[number, State] | undefined> {
  const line = await nextLineStart(range, wanted);
  for (const size of PROBE_BYTES) {
    if (line + size >= range.end) break;
    const bytes = await range.read(line, line + size);
    const state = advance('line', bytes, dialect);
    if (state === advance('quoted', bytes, dialect)) return [line + size, state];
  }
  return undefined;
}

/** With few quotes or none, the two readings never meet, and only the bytes since the last known record can tell. */
async function follow({ known, read }: CutRange, to: number, dialect: Dialect): Promise<[number, State]> {
  let state: State = 'line';
  for (let at = known; at < to; at += WINDOW_BYTES) {
    state = advance(state, await read(at, Math.min(at + WINDOW_BYTES, to)), dialect);
  }
  return [to, state];
}

async function startAfter({ end, read }: CutRange, from: number, state: State, dialect: Dialect): Promise<number> {
  let hasEnded = false;
  for (let at = from, size = 4096; at < end; at += size, size = Math.min(size * 4, WINDOW_BYTES)) {
    const bytes = await read(at, Math.min(at + size, end));
    for (let index = 0; index < bytes.length; index++) {
      if (state === 'quoted' && dialect.escape === NONE && (index = bytes.indexOf(dialect.quote, index)) < 0) break;
      if (hasEnded && bytes[index] !== LF && bytes[index] !== CR) return at + index;
      state = step(state, bytes[index], dialect);
      hasEnded = state === 'line';
    }
  }
  return end;
}

function step(state: State, byte: number, { delimiter, quote, escape, comment }: Dialect): State {
  if (state === 'escaped') return 'quoted';
  if (state === 'quoted') return byte === quote ? 'closed' : byte === escape ? 'escaped' : 'quoted';
  if (byte === LF || byte === CR) return 'line';
  if (state === 'comment' || (state === 'line' && byte === comment)) return 'comment';
  if (byte === delimiter) return 'start';
  if (byte === quote) return state === 'plain' ? 'plain' : 'quoted';
  return byte === SPACE && (state === 'start' || state === 'line') ? 'start' : 'plain';
}

/** The same as a `step` for each byte, but it hops from quote to quote. */
function advance(state: State, bytes: Buffer, dialect: Dialect): State {
  for (let at = 0; at < bytes.length;) {
    const found = bytes.indexOf(dialect.quote, at);
    const stop = found < 0 ? bytes.length : found;
    // Before a quote, only the run of escapes matters in quotes, and only the line's own bytes outside.
    const isQuoted = state === 'quoted' || state === 'escaped';
    let from = stop;
    while (from > at && (isQuoted ? bytes[from - 1] === dialect.escape : !endsCell(bytes[from - 1], dialect))) from--;
    if (from > at) state = isQuoted ? 'quoted' : step('plain', bytes[from - 1], dialect);
    for (; from <= stop && from < bytes.length; from++) state = step(state, bytes[from], dialect);
    at = stop + 1;
  }
  return state;
}

/** A delimiter may be part of a comment. */
function endsCell(byte: number, { delimiter, comment }: Dialect): boolean {
  return byte === LF || byte === CR || (byte === delimiter && comment === NONE);
}
