export { assertThat, type CollectionAssertion } from './assert-that';
export { checkSource } from './check-source';
export { runJob, type Swaps } from './run-job';
export { runTransform, testPipeline } from './run-pipeline';
export { assertSameElements } from './same-elements';
export { testStream, type TestStream } from './test-stream';
