import { testConformance } from '../../conformance/suite';
import { prism } from '../../servers/beam';
import { describeWith } from '../../servers/describe-with';

describeWith(prism(), 'Prism', (server) => {
  testConformance('portable', () => ({ runner: 'portable', workers: 2, beam: { jobEndpoint: server.endpoint } }));
});
