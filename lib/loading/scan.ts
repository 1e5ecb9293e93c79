import { tokenizer } from 'acorn';

export interface Import {
  /** `static` is a statement, `dynamic` is `import()`, and `type` is `import()` in a type. */
  readonly kind: 'static' | 'dynamic' | 'require' | 'type';
  /** Absent if it is computed, or if `require` is passed around. */
  readonly specifier: string | undefined;
}

export interface Scan {
  readonly imports: readonly Import[];
  readonly hasEsModuleSyntax: boolean;
  readonly usesCommonJs: boolean;
}

/** A string has a `value`, and any other token its `text`. */
interface Token {
  readonly text?: string;
  readonly value?: string;
}

const COMMONJS_NAMES = ['__dirname', '__filename'];
const PROMISE_METHODS = ['then', 'catch', 'finally'];

/** What JavaScript or TypeScript imports. It goes by tokens, since they are the same in both and a grammar is not. */
export function scan(code: string): Scan {
  const tokens = tokensOf(code);
  const imports: Import[] = [];
  let [hasEsModuleSyntax, usesCommonJs] = [false, false];
  tokens.forEach(({ text }, index) => {
    const at = (offset: number): string => tokens[index + offset]?.text ?? '';
    const next = tokens[index + 1]?.value;
    const argument = at(3) === ')' || at(3) === ',' ? tokens[index + 2].value : undefined;
    const isProperty = at(-1) === '.' || at(1) === ':';

    if ((text === 'from' || text === 'import') && next !== undefined) imports.push({ kind: 'static', specifier: next });
    if (text === 'import' && at(1) === '(' && !isProperty) {
      const isType = at(-1) === 'typeof' || (at(4) === '.' && !PROMISE_METHODS.includes(at(5)));
      imports.push({ kind: isType && argument ? 'type' : 'dynamic', specifier: argument });
    } else if (text === 'import' || text === 'export') {
      hasEsModuleSyntax ||= !isProperty && !['.', '(', '?'].includes(at(1));
    } else if (text === 'require' && at(1) === '(') {
      imports.push({ kind: 'require', specifier: argument });
      usesCommonJs = true;
    } else if (text === 'require' && !isProperty && at(1) !== '=') {
      if (at(2) !== 'main') imports.push({ kind: 'require', specifier: undefined });
      usesCommonJs ||= at(1) === '.';
    } else if (text === 'createRequire' && at(1) === '(' && at(-2) !== 'require') {
      imports.push({ kind: 'require', specifier: undefined });
    }
    usesCommonJs ||= COMMONJS_NAMES.includes(at(0)) || (text === 'module' && at(2) === 'exports');
  });
  return { imports, hasEsModuleSyntax, usesCommonJs };
}

/** Steps over whatever JavaScript has no token for, such as a decorator's `@` or an apostrophe in JSX. */
function tokensOf(code: string): Token[] {
  const tokens: Token[] = [];
  for (let rest = code; ;) {
    try {
      for (const token of tokenizer(rest, { ecmaVersion: 'latest' })) {
        const { type, value } = token as typeof token & { value?: string };
        tokens.push(type.label === 'string' ? { value } : { text: type.label === 'name' ? value : type.label });
      }
      return tokens;
    } catch (error) {
      const { pos } = error as { pos?: number };
      if (pos === undefined || pos >= rest.length) return tokens;
      rest = rest.slice(pos + 1);
    }
  }
}
