import { PipelineError } from '../../../base/errors';
import type { ReadFormat } from '../../../formats/format';
import type { TableSettings } from '../../../formats/options';
import { findAll, type FoundFile } from '../../../fs/systems/find';
import { canonical, shown } from '../../../fs/systems/url';
import type { SplitContext } from '../../../plan/source';
import type { Fields } from '../../../schema/field';
import { columnNames, matchColumns } from '../../../schema/names';
import { fitsInt64 } from '../../../schema/numbers';
import { checkConstants, type Constant, constantBounds } from './constants';
import { folderValues } from './folder-names';

/** A file of a source, and what its path says of its rows. */
export interface TableFile extends FoundFile {
  readonly fromPath: readonly Constant[];
}

export type TableShape = Pick<ReadFormat<unknown, unknown>, 'fields' | 'folderTypes'>;

/** The files at a source's paths, each once. Those that a filter is sure to rule out are left out. */
export async function findTableFiles(
  { paths, fileColumn }: TableSettings,
  { fields, folderTypes }: TableShape,
  context: Pick<SplitContext, 'files' | 'rulesOut'>,
): Promise<TableFile[]> {
  if (fields && fileColumn !== undefined && !(Object.hasOwn(fields, fileColumn) && isText(fields, fileColumn))) {
    throw new PipelineError(`The fileColumn "${fileColumn}" must be a field.string() of the schema.`);
  }
  const byPath = new Map<string, FoundFile>();
  for (const path of paths) {
    for (const file of await findAll(context.files, path)) {
      // The queries of web URLs tell them apart.
      byPath.set(file.path === shown(file.path) ? canonical(file.path) : file.path, file);
    }
  }
  const found = [...byPath.values()];
  const inFolders = fields ? declaredIn(fields) : undeclaredIn(folderTypes ? found : [], folderTypes === 'inferred');
  const files = found.map((file): TableFile => {
    const fromPath = inFolders(file).filter(({ name }) => name !== fileColumn);
    if (fileColumn !== undefined) fromPath.push(fileConstant(fileColumn, shown(file.path), fields));
    return { ...file, fromPath };
  });
  return files.filter(
    ({ fromPath }) =>
      !isRuledOut(
        fromPath.filter(({ yields }) => !yields),
        fields,
        context,
      ),
  );
}

export function fileConstant(name: string, text: string, fields: Fields | undefined): Constant {
  return { name, text, kind: fields ? undefined : 'string' };
}

/**
 * Looks into a file, which shows whether it has columns of its own for the folders that yield to those. Gives nothing
 * if a filter then rules it out.
 */
export async function inspectFile<Result extends { readonly absent?: readonly string[] }>(
  { path, fromPath }: Pick<TableFile, 'path' | 'fromPath'>,
  fields: Fields | undefined,
  context: Pick<SplitContext, 'rulesOut'>,
  inspect: (fromPath: readonly string[]) => Promise<Result>,
): Promise<(Result & { readonly constants?: readonly Constant[] }) | undefined> {
  const names = fromPath.map(({ name }) => name);
  const result = await inspect(names).catch((error: unknown) =>
    isRuledOut(fromPath, fields, context) ? undefined : Promise.reject(error),
  );
  if (!result) return undefined;
  const { absent = [] } = result;
  const own = fromPath.flatMap((constant) => {
    if (absent.includes(constant.name)) return { ...constant, yields: undefined };
    return constant.yields && !constant.kind ? [] : constant;
  });
  if (isRuledOut(own, fields, context)) return undefined;
  const constants = [...absent.flatMap((name) => (names.includes(name) ? [] : { name, text: null })), ...own];
  checkConstants(constants, fields, shown(path));
  return constants.length > 0 ? { ...result, constants } : result;
}

function isRuledOut(
  constants: readonly Constant[],
  fields: Fields | undefined,
  { rulesOut }: Pick<SplitContext, 'rulesOut'>,
): boolean {
  try {
    return fields !== undefined && constants.length > 0 && rulesOut?.(constantBounds(constants, fields)) === true;
  } catch {
    // The value is wrong, which is reported with its file.
    return false;
  }
}

function isText(fields: Fields, name: string): boolean {
  return fields[name].type.kind === 'string';
}

/** A field finds a folder anywhere in the path, by the rules for columns. One inside a table overrules a column. */
function declaredIn(fields: Fields): (file: FoundFile) => Constant[] {
  const [names, wanted] = [Object.keys(fields), columnNames(fields)];
  return ({ path, inTable = '' }) => {
    const values = folderValues(shown(path));
    const above = values.length - folderValues(inTable).length;
    const columns = values.map(([column]) => column);
    return matchColumns(wanted, columns).flatMap((places, at) => {
      const innermost = places.at(-1);
      return innermost === undefined ? [] : { name: names[at], text: values[innermost][1], yields: innermost < above };
    });
  };
}

/** With no schema, only the folders inside a table count. Every file gets all their columns. */
function undeclaredIn(files: readonly FoundFile[], infers: boolean): (file: FoundFile) => Constant[] {
  const kinds = new Map<string, NonNullable<Constant['kind']>>();
  const widths = ['int32', 'int64', 'string'] as const;
  for (const [column, text] of files.flatMap(({ inTable = '' }) => folderValues(inTable))) {
    const kind = infers ? narrowestKind(text) : 'string';
    kinds.set(column, widths[Math.max(widths.indexOf(kind), widths.indexOf(kinds.get(column) ?? 'int32'))]);
  }
  return ({ inTable = '' }) => {
    const texts = new Map(folderValues(inTable));
    return [...kinds].map(([name, kind]) => ({ name, text: texts.get(name) ?? null, kind, yields: true }));
  };
}

/** Text such as `007` stays text, since a number would lose something. */
function narrowestKind(text: string | null): NonNullable<Constant['kind']> {
  if (text === null) return 'int32';
  if (!/^(?:0|-?[1-9]\d{0,18})$/.test(text) || !fitsInt64(BigInt(text))) return 'string';
  return (Number(text) | 0) === Number(text) ? 'int32' : 'int64';
}
