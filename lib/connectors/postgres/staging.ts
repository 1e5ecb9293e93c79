import { randomBytes } from 'node:crypto';
import { quotePath } from './catalog';
import type { Session } from './session';

const PREFIX = 'millrace_staging_';
const LOCK_KEY = `('x' || right($1, 16))::bit(64)::bigint`;

/**
 * One run's staging table has this name, and so have the column that tells its batches apart and the run's sessions.
 * The driver holds an advisory lock on it for as long as it lives.
 */
export function newStagingName(): string {
  return PREFIX + randomBytes(8).toString('hex');
}

/** Makes this the run's only session, and takes the run's lock. Afterwards no transaction of the others is in doubt. */
export async function claimStaging(session: Session, name: string): Promise<void> {
  await endOtherSessions(session, name);
  await session.rows(`SELECT pg_advisory_lock(${LOCK_KEY})`, [name]);
}

/** The server may not have noticed that a connection is gone, and its session would keep its locks. */
export async function endOtherSessions(session: Session, name: string): Promise<void> {
  await session.rows(
    `SELECT pg_terminate_backend(pid) FROM pg_stat_activity
     WHERE application_name = $1 AND usename = session_user AND pid <> pg_backend_pid()`,
    [name],
  );
}

/** Drops this role's staging tables whose drivers are gone. */
export async function dropAbandoned(session: Session): Promise<void> {
  const tables = await session.rows(
    `SELECT schemaname, tablename FROM pg_tables WHERE tablename ~ $1 AND tableowner = current_user`,
    [`^${PREFIX}[0-9a-f]{16}$`],
  );
  for (const [schema, name] of tables as string[][]) {
    await session.rows('BEGIN');
    const [[isFree]] = await session.rows(`SELECT pg_try_advisory_xact_lock(${LOCK_KEY})`, [name]);
    await session.rows(`SET LOCAL lock_timeout = '2s'`);
    // One that is still in use is left for the next run. The COMMIT then rolls back.
    if (isFree === 't') await session.rows(`DROP TABLE IF EXISTS ${quotePath(schema, name)}`).catch(() => {});
    await session.rows('COMMIT');
  }
}
