import { html, type Child } from './dom';

export const NOTHING = '–';

export function section(id: string, title: string, aside: Child, ...content: Child[]): HTMLElement {
  const heading = html('div.heading', {}, html('h2', {}, title), html('div.aside', {}, aside));
  return html('section', { id }, heading, ...content);
}

/** A heading that starts with `#` is of a column of numbers. */
export function table(headings: readonly string[], rows: readonly (readonly Child[])[]): HTMLElement {
  const cell = (tag: string, at: number, content: Child): HTMLElement =>
    html(tag, { class: headings[at].startsWith('#') && 'number' }, content);
  const head = headings.map((heading, at) => cell('th', at, heading.replace(/^#/, '')));
  const body = rows.map((row) => row.map((content, at) => cell('td', at, content))).map((row) => html('tr', {}, row));
  return html(
    'div.card.scrolls',
    {},
    html('table', {}, html('thead', {}, html('tr', {}, head)), html('tbody', {}, body)),
  );
}

/** A button whose click `app.ts` carries out. */
export function action(selector: string, name: string, value: number | undefined, ...content: Child[]): HTMLElement {
  return html(`button.${selector}`, { type: 'button', 'data-action': name, 'data-value': value }, content);
}

export function meter(share: number, colour?: string): HTMLElement {
  return html('span.meter', { class: colour }, html('span', { style: `width: ${percentage(share)}` }));
}

export function percentage(share: number): string {
  return `${(100 * Math.min(1, Math.max(0, share || 0))).toFixed(2)}%`;
}

export function muted(...content: Child[]): HTMLElement {
  return html('span.muted', {}, content);
}
