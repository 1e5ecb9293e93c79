import { mapLimited } from '../../base/map-limited';
import type { Api } from './api';
import { allow } from './faults';
import type { TableLayout, TableReference } from './resources';
import { datasetPath, tablePath } from './table-name';

/** What the driver and the writers of one run share. */
export interface Ticket {
  /** Starts the names of the run's jobs and staging tables. */
  readonly run: string;
  readonly destination: TableReference;
  readonly location: string | undefined;
  readonly layout: TableLayout;
  /** When BigQuery removes the staging tables, should the driver be killed. */
  readonly expirationTime: string;
}

interface TableList {
  readonly tables?: readonly { readonly tableReference: TableReference }[];
  readonly nextPageToken?: string;
}

/** Makes an empty table beside the destination. */
export async function createStaging(api: Api, ticket: Ticket, suffix: string): Promise<TableReference> {
  const { run, destination, layout, expirationTime } = ticket;
  const tableReference = { ...destination, tableId: `${run}_${suffix.replace(/\W/g, '_')}` };
  const resource = { ...layout, tableReference, expirationTime };
  // It exists if an earlier call's answer was lost.
  await api.call('POST', `${datasetPath(destination)}/tables`, { resource }).catch(allow(409));
  return tableReference;
}

/** Removes all the run's tables, those of lost attempts included. */
export async function dropStaging(api: Api, { run, destination }: Ticket): Promise<void> {
  const ours: TableReference[] = [];
  let pageToken: string | undefined;
  do {
    const query = { maxResults: 1000, pageToken };
    const page: TableList = await api.call('GET', `${datasetPath(destination)}/tables`, { query });
    ours.push(
      ...(page.tables ?? [])
        .map((table) => table.tableReference)
        .filter(({ tableId }) => tableId.startsWith(`${run}_`)),
    );
    pageToken = page.nextPageToken;
  } while (pageToken);
  await mapLimited(ours, (table) => api.call('DELETE', tablePath(table)).catch(allow(404)));
}
