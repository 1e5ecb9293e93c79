import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

export interface Block {
  line: number;
  language: string;
  /** The words after the language: `file=a.csv` gives `{ file: 'a.csv' }`, and `run` gives `{ run: '' }`. */
  marks: Record<string, string | undefined>;
  text: string;
}

export interface Example {
  /** As `docs/guide.md:12`. */
  place: string;
  page: string;
  block: Block;
  /** What the page's earlier `file=NAME` blocks hold. */
  files: Record<string, string>;
  outputs: Block[];
}

const FENCE = /^( *)(`{3,})(.*)\n([^]*?)^ *\2 *$/gm;

export function pagesIn(root: string): string[] {
  const docs = existsSync(join(root, 'docs')) ? readdirSync(join(root, 'docs')).map((name) => `docs/${name}`) : [];
  return ['README.md', ...docs].filter((page) => page.endsWith('.md') && existsSync(join(root, page)));
}

export function blocksOf(markdown: string): Block[] {
  return [...markdown.matchAll(FENCE)].map((match) => {
    const [language, ...words] = match[3].trim().split(/\s+/);
    return {
      line: markdown.slice(0, match.index).split('\n').length,
      language,
      marks: Object.fromEntries(words.map((word) => [word.split('=')[0], word.split('=').slice(1).join('=')])),
      text: match[4].replace(new RegExp(`^${match[1]}`, 'gm'), ''),
    };
  });
}

export function isTypeScript({ language, marks }: Block): boolean {
  return ['ts', 'typescript'].includes(language) && !('fragment' in marks);
}

export function runs(block: Block): boolean {
  return isTypeScript(block) ? !block.marks.file : block.language === 'sh' && 'run' in block.marks;
}

/** The blocks that run, and the TypeScript files that are only type-checked. */
export function examplesOf(root: string, page: string): Example[] {
  const examples: Example[] = [];
  const files: Record<string, string> = {};
  for (const block of blocksOf(readFileSync(join(root, page), 'utf8'))) {
    const place = `${page}:${block.line}`;
    if (block.marks.file) files[block.marks.file] = block.text;
    if (runs(block) || isTypeScript(block)) examples.push({ place, page, block, files: { ...files }, outputs: [] });
    if (!('output' in block.marks)) continue;
    const producer = examples.findLast((example) => runs(example.block));
    if (!producer) throw new Error(`${place} shows output, but no example before it runs.`);
    producer.outputs.push(block);
  }
  return examples;
}

export function relativeLinksOf(markdown: string): string[] {
  const prose = markdown.replace(FENCE, '').replace(/`[^`\n]*`/g, '');
  const links = [...prose.matchAll(/\]\(([^)\s]+)\)|^\[[^\]]+\]: (\S+)/gm)].map((match) => match[1] ?? match[2]);
  return links.filter((link) => !/^[a-z]+:/.test(link));
}

/** The anchors that GitHub gives a page's headings. */
export function anchorsOf(markdown: string): string[] {
  return [...markdown.replace(FENCE, '').matchAll(/^#+ (.+)$/gm)].map(([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\p{L}\p{N} _-]/gu, '')
      .replaceAll(' ', '-'),
  );
}
