import { csv, option, pipeline } from 'millrace';
import { parquet } from 'millrace/parquet';
import { LineItem } from '../jobs/tpch-tables';

export default pipeline({ options: { input: option.string(), output: option.string() } }, (p, options) => {
  p.read(csv(options.input, { schema: LineItem })).write(parquet(options.output, { schema: LineItem }));
});
