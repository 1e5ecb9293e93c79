import { types } from 'node:util';
import { Fault } from '../../base/fault';
import { describeValue } from '../../schema/mismatch';
import type { Api } from './api';
import { newRunName, runJob } from './jobs';
import type { BigQueryQueryOptions } from './options';
import type { TableReference } from './resources';

type Query = Pick<BigQueryQueryOptions<unknown>, 'query' | 'params' | 'location'>;

/** Runs a query, and gives the table in which BigQuery keeps its result for about a day. */
export async function resultOf(api: Api, { query, params = {}, location }: Query): Promise<TableReference> {
  const queryParameters = Object.entries(params).map(([name, value]) => parameter(name, value));
  const parameters = queryParameters.length > 0 && { parameterMode: 'NAMED', queryParameters };
  const configuration = { query: { query, useLegacySql: false, ...parameters } };
  const job = await runJob(api, { name: `${newRunName()}_query`, location, configuration });
  const table = job.configuration.query?.destinationTable;
  if (!table) throw new Fault('The query has no result to read.', { hint: 'It must be one SELECT, and not a script.' });
  return table;
}

function parameter(name: string, value: unknown): object {
  if (!Array.isArray(value)) {
    const [type, text] = typed(name, value);
    return { name, parameterType: { type }, parameterValue: { value: text } };
  }
  const items = value.map((item) => typed(name, item));
  const kinds = new Set(items.map(([type]) => type));
  if (kinds.has('FLOAT64')) kinds.delete('INT64');
  if (kinds.size !== 1) throw new Fault(`The parameter ${name} needs at least one item, and all of one type.`);
  return {
    name,
    parameterType: { type: 'ARRAY', arrayType: { type: [...kinds][0] } },
    parameterValue: { arrayValues: items.map(([, text]) => ({ value: text })) },
  };
}

function typed(name: string, value: unknown): [type: string, text: string] {
  if (typeof value === 'string') return ['STRING', value];
  if (typeof value === 'boolean') return ['BOOL', String(value)];
  if (typeof value === 'bigint' || Number.isSafeInteger(value)) return ['INT64', String(value)];
  if (Number.isFinite(value)) return ['FLOAT64', String(value)];
  if (types.isDate(value) && !Number.isNaN(value.getTime())) return ['TIMESTAMP', value.toISOString()];
  throw new Fault(`The parameter ${name} holds ${describeValue(value)}.`, {
    hint: 'Pass a string, a finite number, a bigint, a boolean, a Date, or an array of one of these.',
  });
}
