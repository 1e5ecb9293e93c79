import { cpSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import sharp from 'sharp';
import { PAINTS } from '../../samples/palette/demo-gallery';
import { histogramOf } from '../../samples/palette/histogram';
import { kMeans } from '../../samples/palette/k-means';
import { Project, ROOT, succeeded } from '../package/project';

const SAMPLE = join(ROOT, 'samples/palette.ts');
const channels = (hex: string) => [...Buffer.from(hex.slice(1), 'hex')];
/** JPEG moves a colour a little. */
const isNear = (a: string, b: string) => channels(a).every((value, at) => Math.abs(value - channels(b)[at]) <= 3);
const plain = (background: string) => sharp({ create: { width: 40, height: 30, channels: 3, background } });

async function stripesOf(path: string) {
  const { data, info } = await sharp(path).raw().toBuffer({ resolveWithObject: true });
  expect((await sharp(path).metadata()).format).toBe('png');
  return [...new Set(data.toString('hex').match(new RegExp(`.{${info.channels * 2}}`, 'g')))].map((hex) => `#${hex}`);
}

test('with no arguments, each palette holds the colours that its decade was painted with', async () => {
  const project = new Project();
  succeeded(await project.millrace('run', SAMPLE));
  const index = JSON.parse(project.read('out/palette/index.json'));
  expect(index.map(({ decade, paintings }: any) => [decade, paintings])).toEqual(
    [1880, 1890, 1900, 1910].map((decade) => [decade, 6]),
  );
  for (const { decade, image, colours } of index) {
    const stripes = await stripesOf(project.path('out/palette', image));
    expect(stripes).toEqual(colours.map(({ colour }: any) => colour));
    expect(PAINTS[decade].map((paint) => stripes.filter((stripe) => isNear(stripe, paint)).length)).toEqual([
      1, 1, 1, 1, 1,
    ]);
  }
  expect(project.lines('out/palette/errors.log')).toEqual([
    expect.stringMatching(/paintings\.csv:26: bad row: .*"about 1900"/),
    expect.stringMatching(/paintings\.csv:27: unreadable image lost\.jpg/),
    expect.stringMatching(/paintings\.csv:28: unreadable image torn\.jpg/),
  ]);

  succeeded(await project.millrace('run', SAMPLE, '--runner', 'direct', '--output', 'again'));
  expect(project.read('again/index.json')).toBe(project.read('out/palette/index.json'));
});

test('it reads images beside an index on disk, grey ones too, and weighs each painting alike', async () => {
  const project = new Project({
    'art/index.csv': 'title,year,image\nRed,1509,a/red.jpg\nRed Again,1500,big.jpg\nGrey,1501,grey.jpg\n',
    'art/a/red.jpg': await plain('#c02020').jpeg().toBuffer(),
    'art/big.jpg': await plain('#c02020').resize(900).jpeg().toBuffer(),
    'art/grey.jpg': await plain('#787878').toColourspace('b-w').jpeg().toBuffer(),
  });
  succeeded(await project.millrace('run', SAMPLE, '--input', 'art/index.csv', '--colours', '2'));
  const [{ decade, colours }] = JSON.parse(project.read('out/palette/index.json'));
  expect(decade).toBe(1500);
  expect(colours.map(({ share }: any) => share)).toEqual([0.6667, 0.3333]);
  expect([isNear(colours[0].colour, '#c02020'), isNear(colours[1].colour, '#787878')]).toEqual([true, true]);
  expect(project.read('out/palette/errors.log')).toBe('');
});

test('without sharp it says what to install, and writes nothing', async () => {
  const project = new Project({ 'out/palette/index.json': 'earlier' }).link();
  for (const name of ['palette', 'palette.ts'])
    cpSync(join(ROOT, 'samples', name), project.path(name), { recursive: true });
  const { code, stderr } = await project.millrace('run', 'palette.ts');
  expect([code, stderr]).toEqual([1, expect.stringContaining('Run: npm install sharp')]);
  expect(readdirSync(project.path('out/palette'))).toEqual(['index.json']);
  expect(project.read('out/palette/index.json')).toBe('earlier');
});

test('k-means merges near colours by their weight, and gives no more colours than there are', () => {
  const histogram = histogramOf(Uint8Array.from([0, 0, 0, 0, 0, 0, 60, 0, 0, 255, 255, 255]));
  expect(kMeans(histogram, 2, 1)).toEqual([
    { colour: [20, 0, 0], share: 0.75 },
    { colour: [255, 255, 255], share: 0.25 },
  ]);
  expect(kMeans(histogram, 9, 1)).toHaveLength(3);
});
