// Finds the colours that each decade painted in. It needs the package sharp.
//
//   millrace run samples/palette.ts --input s3://gallery/paintings.csv --output out/palette
//
// The index has the columns title, year and image, which is the path of a JPEG from the index's folder.
// With no --input, it looks at a gallery of generated paintings.
import { csv, type DeadLetter, field, option, pipeline, type RowOf, schema, text, wholeFiles } from 'millrace';
import type { DoFn, DoFnContext } from 'millrace';
import { demoGallery } from './palette/demo-gallery';
import { type Histogram, histogramOf, merge } from './palette/histogram';
import { drawStripes, hex, loadSharp, pixelsOf } from './palette/images';
import { kMeans } from './palette/k-means';

const Painting = schema({ title: field.string(), year: field.int32(), image: field.string() });
type Painting = RowOf<typeof Painting>;

class CountColours implements DoFn<[number, Painting], [number, Histogram]> {
  readonly #folder: string;
  #threads = 0;

  constructor(folder: string) {
    this.#folder = folder;
  }

  // There is a worker for each core already, so the decoder gets one thread.
  setup(): void {
    const sharp = loadSharp();
    this.#threads = sharp.concurrency();
    sharp.concurrency(1);
  }

  async processElement(
    [decade, painting]: [number, Painting],
    { files, emit }: DoFnContext<[number, Histogram]>,
  ): Promise<void> {
    const jpeg = await files.read(this.#folder + painting.image);
    await emit([decade, histogramOf(await pixelsOf(jpeg))]);
  }

  teardown(): void {
    if (this.#threads > 0) loadSharp().concurrency(this.#threads);
  }
}

function logLine({ element, error, position }: DeadLetter<string | [number, Painting]>): string {
  const place = position ? `${position.file}:${position.line}: ` : '';
  const subject = typeof element === 'string' ? 'bad row' : `unreadable image ${element[1].image}`;
  return `${place}${subject}: ${error.message}`.replace(/\s+/g, ' ').trim();
}

export default pipeline(
  {
    name: 'palette',
    fileSystems: { demo: demoGallery },
    options: {
      input: option.string().default('demo://gallery/paintings.csv').describe('path or URL of the CSV index'),
      output: option.string().default('out/palette').describe('folder for the palettes, index.json and errors.log'),
      colours: option.number().default(5).describe('how many colours a palette has at most'),
      seed: option.number().default(1).describe('where k-means starts; one seed gives one result'),
    },
  },
  (p, { input, output, colours, seed }) => {
    if (!Number.isInteger(colours) || colours < 1 || colours > 256) {
      throw new RangeError(`--colours must be a whole number from 1 to 256, but is ${colours}.`);
    }
    const failed = p.deadLetters<string | [number, Painting]>();

    const palettes = p
      .read(csv(input, { schema: Painting }), { deadLetters: failed })
      .keyBy((painting) => Math.floor(painting.year / 10) * 10)
      .parDo(new CountColours(input.replace(/[^/\\]*$/, '')), { deadLetters: failed })
      .groupByKey()
      .map(([decade, histograms]) => {
        const { histogram, count } = merge(histograms);
        return { decade, paintings: count, image: `${decade}s.png`, clusters: kMeans(histogram, colours, seed) };
      });

    palettes
      .map(async ({ image, clusters }) => ({
        path: image,
        bytes: await drawStripes(clusters.map(({ colour }) => colour)),
      }))
      .write(wholeFiles(output));

    const entries = palettes
      .map(({ clusters, ...entry }) => ({
        ...entry,
        colours: clusters.map(({ colour, share }) => ({ colour: hex(colour), share })),
      }))
      .sortBy((entry) => entry.decade);
    p.impulse()
      .map((_, { sides }) => ({ path: 'index.json', json: sides.entries }), { sides: { entries: entries.asList() } })
      .write(wholeFiles(output));

    failed
      .map(logLine)
      .sortBy()
      .write(text(`${output}/errors.log`));
  },
);
