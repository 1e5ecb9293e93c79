import { asWorker, connect } from '../grpc';
import { BeamFnStateClient, type ClientDuplexStream, type fn } from '../protocol';
import { decodeAllBytes, encodeBytes } from './wire';

/** A list of byte strings that the engine keeps for one key of one transform. */
export interface Bag {
  read(): Promise<Buffer[]>;
  append(values: readonly Buffer[]): Promise<void>;
  clear(): Promise<void>;
}

export type Bags = (id: string) => Bag;

const GLOBAL_WINDOW = new Uint8Array();

export class StateChannel {
  readonly #stream: ClientDuplexStream<fn.StateRequest, fn.StateResponse>;
  readonly #waiting = new Map<string, (response: Pick<fn.StateResponse, 'error'>) => void>();
  #requests = 0;
  #failure: string | undefined;

  constructor(endpoint: string, worker: string) {
    this.#stream = connect(BeamFnStateClient, endpoint).state(asWorker(worker));
    const fail = (error: string): void => {
      this.#failure = error;
      for (const settle of this.#waiting.values()) settle({ error });
    };
    this.#stream.on('error', ({ message }) => fail(message)).on('end', () => fail('It closed the state channel.'));
    this.#stream.on('data', (response: fn.StateResponse) => this.#waiting.get(response.id)?.(response));
  }

  bagsOf(instructionId: string, transformId: string, key: string): Bags {
    return (userStateId) => {
      const bagUserState = { transformId, userStateId, window: GLOBAL_WINDOW, key: encodeBytes(Buffer.from(key)) };
      const ask = (request: fn.StateRequest['request']): Promise<fn.StateResponse> =>
        this.#ask({ instructionId, stateKey: { type: { oneofKind: 'bagUserState', bagUserState } }, request });
      return {
        async read(): Promise<Buffer[]> {
          const pages: Uint8Array[] = [];
          let continuationToken: Uint8Array = new Uint8Array();
          do {
            const { response } = await ask({ oneofKind: 'get', get: { continuationToken } });
            if (response.oneofKind !== 'get') break;
            pages.push(response.get.data);
            ({ continuationToken } = response.get);
          } while (continuationToken.length > 0);
          return decodeAllBytes(Buffer.concat(pages));
        },
        append: async (values) =>
          void (await ask({ oneofKind: 'append', append: { data: Buffer.concat(values.map(encodeBytes)) } })),
        clear: async () => void (await ask({ oneofKind: 'clear', clear: {} })),
      };
    };
  }

  async #ask(request: Omit<fn.StateRequest, 'id'>): Promise<fn.StateResponse> {
    const id = String(this.#requests++);
    const response = await new Promise<Pick<fn.StateResponse, 'error'>>((settle) => {
      if (this.#failure) return settle({ error: this.#failure });
      this.#waiting.set(id, settle);
      this.#stream.write({ ...request, id });
    });
    this.#waiting.delete(id);
    if (response.error) throw new Error(`The engine refused a request for state: ${response.error}`);
    return response as fn.StateResponse;
  }
}
