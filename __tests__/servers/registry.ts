import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { json } from 'node:stream/consumers';

export const REGISTRY_PASSWORD = 'w0rd/of the tests';

/** A stand-in for a schema registry: the calls of Confluent's REST API that Millrace makes. It checks no compatibility. */
export class RegistryStandIn {
  /** A schema's id is its place here, from 1. */
  readonly schemas: { subject: string; schema: string; schemaType?: string; references?: object[] }[] = [];
  readonly calls: string[] = [];
  url = '';
  readonly #server = createServer(async (request, response) => {
    const body = request.method === 'POST' ? await json(request) : undefined;
    const { authorization } = request.headers;
    const isKnown = [`Basic ${btoa(`ann:${REGISTRY_PASSWORD}`)}`, 'Bearer good-token'].includes(authorization!);
    this.calls.push(`${request.method} ${request.url}`);
    // Careless on purpose: it repeats the credential.
    const answer = isKnown
      ? this.#answer(request.url!, body)
      : { error_code: 401, message: `Not for ${authorization}` };
    response.writeHead(Number(String(answer.error_code ?? 200).slice(0, 3))).end(JSON.stringify(answer));
  });

  /** For the tests of the enclosing block. */
  constructor() {
    beforeAll(async () => {
      await once(this.#server.listen(0, '127.0.0.1'), 'listening');
      this.url = `http://ann:${encodeURIComponent(REGISTRY_PASSWORD)}@127.0.0.1:${(this.#server.address() as AddressInfo).port}/api`;
    });
    afterAll(() => this.#server.close().closeAllConnections());
  }

  #answer(url: string, body: any): any {
    const [, api, kind, name, last, version] = url.split('/').map(decodeURIComponent);
    if (api !== 'api') return { error_code: 404, message: 'HTTP 404 Not Found' };
    if (kind === 'schemas') return this.schemas[Number(last) - 1] ?? { error_code: 40403, message: 'Schema not found' };
    const versions = () =>
      this.schemas.map((each, at) => ({ ...each, id: at + 1 })).filter(({ subject }) => subject === name);
    const same = () => versions().find(({ schema }) => schema === body.schema);
    if (body && last) return { id: same()?.id ?? this.schemas.push({ subject: name, ...body }) };
    const found = body ? same() : versions().at(version === 'latest' ? -1 : Number(version) - 1);
    return found ?? { error_code: 40401, message: `Subject '${name}' not found.` };
  }
}
