// Counts the days with a tornado in each month, from daily weather readings. By default it reads a small file of
// invented ones. With @google-cloud/bigquery installed, either end can be a table:
//
//   millrace run samples/tornadoes.ts --input bigquery://my-project.weather.readings \
//     --output bigquery://my-project.weather.tornadoes
import { join } from 'node:path';
import { csv, field, option, pipeline, schema, type Schema, type Sink, type Source } from 'millrace';
import { bigquery } from 'millrace/bigquery';

const Reading = schema({ month: field.int32(), tornado: field.boolean().nullable() });
const Count = schema({ month: field.int32(), tornadoCount: field.int32().from('tornado_count') });

const TABLE = 'bigquery://';

function rowsAt<Row>(place: string, schema: Schema<Row>): Source<Row> & Sink<Row, keyof Row> {
  if (!place.startsWith(TABLE)) return csv(place, { schema });
  return bigquery({ table: place.slice(TABLE.length), schema, writeDisposition: 'WRITE_TRUNCATE' });
}

export default pipeline(
  {
    name: 'tornadoes',
    options: {
      input: option
        .string()
        .default(join(__dirname, 'data/weather.csv'))
        .describe('a CSV file or bigquery://project.dataset.table, with the columns month and tornado'),
      output: option.string().default('out/tornadoes.csv').describe('a CSV file or a table, which is replaced'),
    },
  },
  (p, options) => {
    p.read(rowsAt(options.input, Reading))
      .filter((reading) => reading.tornado)
      .map((reading) => reading.month)
      .countByValue()
      .map(([month, tornadoCount]) => ({ month, tornadoCount }))
      .write(rowsAt(options.output, Count));
  },
);
