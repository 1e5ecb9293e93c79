import { loadPeer } from '../../lib/base/peer';

const peers = { feature: 'millrace/things', packages: ['@things/absent@2', 'other@1'] };
const advice = /millrace\/things needs the package @things\/absent.*\nRun: npm install @things\/absent@2 other@1/;

test('a peer that is there is returned', () => {
  expect(loadPeer(peers, () => require('node:path')).sep).toBe(require('node:path').sep);
});

test('an absent peer gets its install command, whether required or imported', async () => {
  expect(() => loadPeer(peers, () => require('@things/absent'))).toThrow(advice);
  await expect(loadPeer(peers, async () => require('@things/absent/deep'))).rejects.toThrow(advice);
});

test('a peer that lacks a dependency of its own keeps that error', () => {
  expect(() => loadPeer(peers, () => require('./something-else'))).toThrow("Cannot find module './something-else'");
});
