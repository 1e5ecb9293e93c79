import { GcsServer } from '../../servers/gcs';
import { storeContract } from './store-contract';

const server = new GcsServer();
beforeAll(() => server.start());
afterEach(() => server.proxy.reset());
afterAll(() => server.stop());

storeContract(server, 'gs', { status: 429, body: '{"error":{"code":429,"message":"Too many requests."}}' });
