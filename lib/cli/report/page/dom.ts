export type Child = Node | string | false | undefined | readonly Child[];

type Attributes = Readonly<Record<string, string | number | false | undefined>>;

/** `div.card.wide`, with attributes and children. A string is always text, and never markup. */
export function html(selector: string, attributes: Attributes, ...children: Child[]): HTMLElement {
  const [tag, ...classes] = selector.split('.');
  return filled(document.createElement(tag), classes, attributes, children);
}

export function svg(selector: string, attributes: Attributes, ...children: Child[]): SVGElement {
  const [tag, ...classes] = selector.split('.');
  return filled(document.createElementNS('http://www.w3.org/2000/svg', tag), classes, attributes, children);
}

/** Makes `shown` like `wanted`, keeping the nodes that it can, so that focus, selection and scrolling survive. */
export function patch(shown: Node, wanted: Node): void {
  if (shown.nodeName !== wanted.nodeName) return void shown.parentNode!.replaceChild(wanted, shown);
  if (shown.nodeValue !== wanted.nodeValue) shown.nodeValue = wanted.nodeValue;
  if (!(shown instanceof Element && wanted instanceof Element)) return;
  for (const name of shown.getAttributeNames()) if (!wanted.hasAttribute(name)) shown.removeAttribute(name);
  for (const { name, value } of wanted.attributes) if (shown.getAttribute(name) !== value) set(shown, name, value);
  const [had, wants] = [[...shown.childNodes], [...wanted.childNodes]];
  had.slice(wants.length).forEach((child) => child.remove());
  wants.forEach((child, at) => (at < had.length ? patch(had[at], child) : shown.append(child)));
}

function filled<Made extends Element>(element: Made, classes: string[], attributes: Attributes, children: Child): Made {
  const all: Attributes = {
    ...attributes,
    class: [...classes, attributes.class].filter(Boolean).join(' ') || undefined,
  };
  for (const [name, value] of Object.entries(all)) {
    if (value !== undefined && value !== false) set(element, name, String(value));
  }
  element.append(...flattened(children));
  return element;
}

function flattened(child: Child): (Node | string)[] {
  if (child === undefined || child === false) return [];
  return typeof child === 'string' || child instanceof Node ? [child] : child.flatMap(flattened);
}

/** The page's policy forbids the style attribute, but not the property. */
function set(element: Element, name: string, value: string): void {
  if (name === 'style') (element as HTMLElement).style.cssText = value;
  else element.setAttribute(name, value);
}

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
