// A read-only file system, demo://, whose index and invented paintings are made when they are read.
import type { FileSystem } from 'millrace';
import { loadSharp } from './images';
import { seededRandom } from './k-means';

/** What each decade paints with. */
export const PAINTS: Readonly<Record<number, readonly string[]>> = {
  1880: ['#3b2f23', '#7a5c34', '#c2a36b', '#4f6b4a', '#e8dfc8'],
  1890: ['#27408b', '#7fa8d9', '#f2d43f', '#f5f0e1', '#3f8f6b'],
  1900: ['#d7301f', '#f7941d', '#1b9e77', '#6a3d9a', '#fbe7c6'],
  1910: ['#1c1c1c', '#8c8c84', '#b5651d', '#d9d2bf', '#44566c'],
};

const SUBJECTS = ['Harbour', 'Orchard', 'Weir', 'Rooftops', 'Marsh', 'Quarry'];
const [TILE, COLUMNS, ROWS] = [32, 6, 6];

const WORKS = Object.keys(PAINTS).flatMap((decade) =>
  SUBJECTS.map((subject, index) => {
    const year = Number(decade) + index;
    return { title: `${subject} in Squares`, year, image: `${subject.toLowerCase()}-${year}.jpg` };
  }),
);

const INDEX = [
  'title,year,image',
  ...WORKS.map(({ title, year, image }) => `${title},${year},${image}`),
  // These three end up in errors.log.
  'Undated Study,about 1900,weir-1902.jpg',
  'Lost Canvas,1893,lost.jpg',
  'Torn Canvas,1911,torn.jpg',
];

function paint(year: number): Promise<Uint8Array> {
  const paints = PAINTS[year - (year % 10)];
  const random = seededRandom(year);
  const tiles = Array.from({ length: COLUMNS * ROWS }, () => paints[Math.floor(random() * paints.length)].slice(1));
  return loadSharp()(Buffer.from(tiles.join(''), 'hex'), { raw: { width: COLUMNS, height: ROWS, channels: 3 } })
    .resize(COLUMNS * TILE, ROWS * TILE, { kernel: 'nearest' })
    .jpeg({ quality: 90, chromaSubsampling: '4:4:4' })
    .toBuffer();
}

async function contentOf(url: string): Promise<Uint8Array | undefined> {
  const name = url.replace('demo://gallery/', '');
  if (name === 'paintings.csv') return Buffer.from(`${INDEX.join('\n')}\n`);
  if (name === 'torn.jpg') return (await paint(1911)).subarray(0, 600);
  const work = WORKS.find(({ image }) => image === name);
  return work && paint(work.year);
}

export const demoGallery: FileSystem = {
  async stat(url) {
    const content = await contentOf(url);
    return content && { path: url, size: content.length, version: '1' };
  },
  async *read(url, { start, end }) {
    const content = await contentOf(url);
    if (!content) throw Object.assign(new Error('there is no such file'), { code: 'ENOENT' });
    yield content.subarray(start, end);
  },
};
