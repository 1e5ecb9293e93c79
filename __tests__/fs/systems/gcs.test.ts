import { GcsServer } from '../../servers/gcs';
import { describeWith } from '../../servers/describe-with';
import { storeContract } from './store-contract';

describeWith(new GcsServer(), 'gs://', (server) => {
  storeContract(server, 'gs', { status: 429, body: '{"error":{"code":429,"message":"Too many requests."}}' });
});
