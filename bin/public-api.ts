import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript';

export interface PublicApi {
  /** What each entry point exports, and then every declaration that users can reach, without comments. */
  readonly report: string;
  /** The declarations that have an `any`. */
  readonly untyped: readonly string[];
}

const HEADING = '// The public API, from the built declarations. A test compares it. To refresh it: npm run api';

/** Reads the declarations of the built package at `root`. */
export function publicApi(root: string): PublicApi {
  const entries = entryPoints(root);
  const settings = { module: ts.ModuleKind.Node16, noLib: true, types: [] };
  const program = ts.createProgram([...entries.values()], settings);
  const checker = program.getTypeChecker();
  const original = (symbol: ts.Symbol): ts.Symbol =>
    symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;

  const reached = new Set<ts.Statement>();
  const reach = (symbol: ts.Symbol | undefined): void => {
    for (const declaration of (symbol && original(symbol).declarations) ?? []) {
      const statement = statementOf(declaration);
      if (statement && !program.isSourceFileFromExternalLibrary(statement.getSourceFile())) reached.add(statement);
    }
  };
  const values = new Set<ts.Node>();
  const lists = [...entries].map(([specifier, file]) => {
    const source = program.getSourceFile(file);
    if (!source) throw new Error(`There is no ${file}. Run: npm run build`);
    const exported = checker.getExportsOfModule(checker.getSymbolAtLocation(source) as ts.Symbol);
    exported.forEach(reach);
    const lines = exported.map((symbol) => {
      const { name, flags, valueDeclaration } = original(symbol);
      const isValue =
        flags & ts.SymbolFlags.Value && !symbol.declarations?.some(ts.isTypeOnlyImportOrExportDeclaration);
      if (isValue && valueDeclaration) values.add(valueDeclaration);
      return `  ${isValue ? '' : 'type '}${name === symbol.name ? name : `${name} as ${symbol.name}`},`;
    });
    return [`'${specifier}' exports {`, ...lines.sort(), '}'].join('\n');
  });

  const untyped = new Set<string>();
  for (const statement of reached) {
    const visit = (node: ts.Node): void => {
      if (node.kind === ts.SyntaxKind.AnyKeyword) untyped.add(nameOf(statement));
      if (ts.isIdentifier(node)) reach(checker.getSymbolAtLocation(node));
      if (!isInternal(node, values)) ts.forEachChild(node, visit);
    };
    visit(statement);
  }
  return {
    report: `${[HEADING, ...lists, ...declarationsOf([...reached])].join('\n\n')}\n`,
    untyped: [...untyped],
  };
}

function entryPoints(root: string): Map<string, string> {
  const { name, exports } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8')) as {
    name: string;
    exports: Record<string, string | { types: string }>;
  };
  const typed = Object.entries(exports).flatMap(([subpath, target]): [string, string][] =>
    typeof target === 'string' ? [] : [[name + subpath.slice(1), join(root, target.types)]],
  );
  return new Map(typed.sort());
}

/** The statement that makes this declaration, if it is at the top of its file. */
function statementOf(declaration: ts.Declaration): ts.Statement | undefined {
  const node = ts.isVariableDeclaration(declaration) ? declaration.parent.parent : declaration;
  return node.parent && ts.isSourceFile(node.parent) ? (node as ts.Statement) : undefined;
}

/**
 * A member that users cannot get at, whose types are therefore not followed: one under a symbol of Millrace's own, a
 * protected one, or the constructor of a class that is not among the exported `values`.
 */
function isInternal(node: ts.Node, values: ReadonlySet<ts.Node>): boolean {
  if (ts.isConstructorDeclaration(node)) return !values.has(node.parent);
  if (!ts.isClassElement(node) && !ts.isTypeElement(node)) return false;
  if (ts.getCombinedModifierFlags(node) & ts.ModifierFlags.Protected) return true;
  return node.name !== undefined && ts.isComputedPropertyName(node.name) && ts.isIdentifier(node.name.expression);
}

function nameOf(statement: ts.Statement): string {
  const declaration = ts.isVariableStatement(statement) ? statement.declarationList.declarations[0] : statement;
  return ts.getNameOfDeclaration(declaration as ts.Declaration)?.getText() ?? 'default';
}

/** In order of name and text, so that moving code changes nothing. Overloads keep their order. */
function declarationsOf(statements: readonly ts.Statement[]): string[] {
  const printer = ts.createPrinter({ removeComments: true, newLine: ts.NewLineKind.LineFeed });
  const declarations = statements.map((statement) => {
    const source = statement.getSourceFile();
    const text = printer.printNode(ts.EmitHint.Unspecified, statement, source);
    return {
      name: nameOf(statement),
      overload: ts.isFunctionDeclaration(statement) ? statement.pos : 0,
      text: text
        .replace(/^(export )?(declare )?/, '')
        .replace(/import\(["']\.[^)]*\)\./g, '')
        .replaceAll('"', "'"),
    };
  });
  const order = (a: string, b: string): number => Number(a > b) - Number(a < b);
  declarations.sort((a, b) => order(a.name, b.name) || a.overload - b.overload || order(a.text, b.text));
  return declarations.map(({ text }) => text);
}
