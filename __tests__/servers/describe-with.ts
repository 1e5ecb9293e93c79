import type { Part } from './program';

/** Declares tests that need a server. Where none is installed they are skipped, or fail if MILLRACE_REQUIRE_SERVERS is set. */
export function describeWith<Server extends Part>(
  server: Server,
  name: string,
  declare: (server: Server) => void,
): void {
  if (server.absence && !process.env.MILLRACE_REQUIRE_SERVERS) {
    process.stderr.write(`Skipped "${name}": ${server.absence}\n`);
    return describe.skip(name, () => declare(server));
  }
  describe(name, () => {
    beforeAll(() => (server.absence ? Promise.reject(new Error(server.absence)) : server.start()));
    afterEach(() => server.reset?.());
    afterAll(() => server.stop());
    declare(server);
  });
}

/** Likewise for a program that needs no starting. `absence` says what to do if it is not installed. */
export function describeWithProgram(absence: string | undefined, name: string, declare: () => void): void {
  const nothing = async () => {};
  describeWith({ absence, env: {}, start: nothing, stop: nothing }, name, () => declare());
}
