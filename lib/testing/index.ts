export { assertThat, type CollectionAssertion } from './assert-that';
export { runJob, type Swaps } from './run-job';
export { runTransform, testPipeline } from './run-pipeline';
export { assertSameElements } from './same-elements';
