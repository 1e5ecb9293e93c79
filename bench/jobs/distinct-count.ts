import { csv, field, option, pipeline, schema } from 'millrace';

const Visit = schema({ visitor: field.string(), page: field.string(), seconds: field.int32() });

/** Exactly how many different visitors each page had. */
export default pipeline({ options: { input: option.string(), output: option.string() } }, (p, options) => {
  p.read(csv(options.input, { schema: Visit }))
    .map((visit) => [visit.page, visit.visitor])
    .distinct()
    .countByKey()
    .map(([page, visitors]) => ({ page, visitors }))
    .write(csv(options.output));
});
