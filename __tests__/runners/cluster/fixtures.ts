import { option, pipeline, text } from 'millrace';
import { upTo } from '../../conformance/feature';

/** Every task has all of the ten keys. */
export const salted = pipeline({ options: { random: option.choice(['keys', 'order']) } }, (p, { random }) => ({
  total: p
    .create(upTo(4))
    .flatMap(() => upTo(5000).sort(() => Math.random() - 0.5))
    .keyBy((n) => (random === 'keys' ? Math.floor(Math.random() * 10) : n % 10))
    .countByKey()
    .values()
    .sum(),
}));

export const reading = pipeline({ options: { path: option.string() } }, (p, { path }) => ({
  lines: p.read(text(path)),
}));
