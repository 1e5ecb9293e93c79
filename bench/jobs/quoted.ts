import { csv, field, option, pipeline, schema } from 'millrace';

const Review = schema({
  id: field.int32(),
  product: field.string(),
  author: field.string(),
  stars: field.int32(),
  body: field.string(),
});
const Verdict = schema({
  id: field.int32(),
  product: field.string(),
  author: field.string(),
  verdict: field.string(),
  body: field.string(),
});

/** Rewrites a CSV file whose cells hold commas, quotation marks and line breaks, keeping its order. */
export default pipeline({ options: { input: option.string(), output: option.string() } }, (p, options) => {
  p.read(csv(options.input, { schema: Review }))
    .map((review) => ({
      id: review.id,
      product: review.product.toUpperCase(),
      author: review.author,
      verdict: review.stars >= 4 ? 'liked' : 'disliked',
      body: review.body,
    }))
    .write(csv(options.output, { schema: Verdict }));
});
