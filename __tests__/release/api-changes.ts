const NAME = /^(?:abstract )?\w+ (\w+)/;
const EXPORTS = /^'(.+)' exports \{/;
const BASE = /(?<=^(?:abstract )?class .* extends )\w+(?=.* \{\n)/;
const TOKEN = /\w+|\S/g;

/** What the `before` report has that the `after` report lacks. A declaration may gain words, but lose none. */
export function removals(before: string, after: string): string[] {
  const [old, now] = [parse(before), parse(after)];
  // Users cannot name a type that is not exported, so it may be renamed, but it is compared for as long as it is not.
  const isRenamed = (name: string) => old.declared.has(name) && !old.exported.has(name) && !now.declared.has(name);
  const lostExports = old.exports.filter((line) => !now.exports.includes(line));
  const lostWords = [...old.declared].flatMap(([name, declarations]) => {
    if (isRenamed(name)) return [];
    return declarations.flatMap((declaration) => {
      const candidates = (now.declared.get(name) ?? ['']).flatMap((candidate) => withEachBase(candidate, now.declared));
      const lost = candidates.map((candidate) => firstLost(declaration, candidate, isRenamed));
      return lost.includes(undefined) ? [] : `${name}: ${lost.at(-1)}`;
    });
  });
  return [...lostExports, ...lostWords];
}

/** A class also extends what its base class extends. */
function withEachBase(declaration: string, declared: Map<string, string[]>): string[] {
  const [base] = BASE.exec(declaration) ?? [];
  const [next] = (base && BASE.exec(declared.get(base)?.[0] ?? '')) || [];
  return next ? [...withEachBase(declaration.replace(BASE, next), declared), declaration] : [declaration];
}

/** The first line of `declaration` whose words are not in `candidate`, in order. Members may change places. */
function firstLost(declaration: string, candidate: string, isRenamed: (name: string) => boolean): string | undefined {
  const offered = membersOf(candidate).map((member): string[] => member.match(TOKEN) ?? []);
  return membersOf(declaration).find((member) => {
    const wanted = member.match(TOKEN)!.filter((token) => !isRenamed(token));
    return !offered.some(
      (tokens) => tokens.reduce((at, token) => at + Number(token === wanted[at]), 0) === wanted.length,
    );
  });
}

/** Its first line, and each member. */
function membersOf(declaration: string): string[] {
  return declaration.split(/\n(?= {4}[^ })\]])/).map((member) => member.replace(/\n\};?$/, '').trim());
}

function parse(report: string) {
  const blocks = report
    .replace(/^\/\/.*\n/gm, '')
    .replaceAll('"', "'")
    .trim()
    .split('\n\n');
  const exports: string[] = [];
  const declared = new Map<string, string[]>();
  for (const block of blocks) {
    const entry = EXPORTS.exec(block)?.[1];
    if (entry) exports.push(...block.match(/(?<=^ {2}).+(?=,$)/gm)!.map((name) => `${entry} exports ${name}`));
    // An alias of a function that is declared under the same name.
    else if (!/^const (\w+): typeof (\w+\.)?\1;$/i.test(block)) {
      const name = NAME.exec(block)![1];
      declared.set(name, [...(declared.get(name) ?? []), block]);
    }
  }
  return { exports, declared, exported: new Set(exports.flatMap((line) => line.split(' ').slice(2))) };
}
