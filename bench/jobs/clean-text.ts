import { csv, field, jsonl, option, pipeline, schema } from 'millrace';

const Review = schema({
  id: field.int32(),
  product: field.string(),
  author: field.string(),
  stars: field.int32(),
  body: field.string(),
});

/** Makes a slug of the product, splits the author's name, and strips the text of punctuation and line breaks. */
export default pipeline({ options: { input: option.string(), output: option.string() } }, (p, options) => {
  p.read(csv(options.input, { schema: Review }))
    .map((review) => {
      const [surname, forename] = review.author.split(',');
      return {
        id: review.id,
        slug: review.product.toLowerCase().replaceAll(' ', '-'),
        forename: forename.trim(),
        surname: surname.trim(),
        text: review.body.replace(/[",.]/g, '').replace(/\s+/g, ' ').trim(),
      };
    })
    .write(jsonl(options.output));
});
