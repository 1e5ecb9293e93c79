import { combiners, csv, field, option, pipeline, schema } from 'millrace';

const Visit = schema({ visitor: field.string(), page: field.string(), seconds: field.int32() });
const Visitor = schema({ visitor: field.string(), visits: field.int32(), seconds: field.int32() });

/** Totals for each of millions of visitors. */
export default pipeline({ options: { input: option.string(), output: option.string() } }, (p, options) => {
  p.read(csv(options.input, { schema: Visit }))
    .map((visit) => [visit.visitor, visit.seconds])
    .combineByKey(combiners.all({ visits: combiners.count(), seconds: combiners.sum() }))
    .map(([visitor, { visits, seconds }]) => ({ visitor, visits, seconds }))
    .write(csv(options.output, { schema: Visitor }));
});
