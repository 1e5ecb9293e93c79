import { findPrograms, PostgresServer } from './postgres-server';

export { PASSWORD, PostgresServer } from './postgres-server';

/**
 * Declares tests that need a server, each of which starts with an empty database. Where none is installed they are
 * skipped, or fail if MILLRACE_REQUIRE_SERVERS is set.
 */
export function describeWithPostgres(name: string, declare: (server: PostgresServer) => void): void {
  const programs = findPrograms();
  const server = new PostgresServer();
  const absence =
    'PostgreSQL is not installed. Put its initdb and postgres on the PATH, or their folder in POSTGRES_BIN.';
  if (!programs && !process.env.MILLRACE_REQUIRE_SERVERS) {
    process.stderr.write(`Skipped "${name}": ${absence}\n`);
    return describe.skip(name, () => declare(server));
  }
  describe(name, () => {
    beforeAll(() => (programs ? server.start(programs) : Promise.reject(new Error(absence))));
    beforeEach(() => server.sql('DROP SCHEMA public CASCADE; CREATE SCHEMA public'));
    afterAll(() => server.stop());
    declare(server);
  });
}
