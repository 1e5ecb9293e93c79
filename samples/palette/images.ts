import type { Colour } from './histogram';

type Sharp = typeof import('sharp');

const SAMPLE_SIDE = 96;
const [STRIPE_WIDTH, STRIPE_HEIGHT] = [80, 120];

export function loadSharp(): Sharp {
  try {
    return require('sharp') as Sharp;
  } catch (error) {
    if ((error as { code?: string }).code !== 'MODULE_NOT_FOUND') throw error;
    throw new Error('The palette sample needs the package sharp, which is not installed. Run: npm install sharp');
  }
}

/** Red, green and blue bytes of the same number of pixels from any image, so that each counts as much as the next. */
export function pixelsOf(image: Uint8Array): Promise<Uint8Array> {
  return loadSharp()(image)
    .resize(SAMPLE_SIDE, SAMPLE_SIDE, { fit: 'fill', kernel: 'nearest' })
    .flatten({ background: 'white' })
    .toColourspace('srgb')
    .raw()
    .toBuffer();
}

/** A PNG with one stripe for each colour. */
export function drawStripes(colours: readonly Colour[]): Promise<Uint8Array> {
  return loadSharp()(Uint8Array.from(colours.flat()), { raw: { width: colours.length, height: 1, channels: 3 } })
    .resize(colours.length * STRIPE_WIDTH, STRIPE_HEIGHT, { fit: 'fill', kernel: 'nearest' })
    .png()
    .toBuffer();
}

export function hex(colour: Colour): string {
  return `#${Buffer.from(colour).toString('hex')}`;
}
