const { field, pipeline, schema } = require('millrace');
const { postgres } = require('millrace/postgres');
const { crash, events } = require('./events');

const Event = schema({ time: field.double(), user: field.string(), amount: field.double() });

module.exports = pipeline((p) => {
  const all = p.read(events);
  all.write(crash);
  all.write(postgres(process.env.DATABASE_URL, { table: 'events', schema: Event }));
});
