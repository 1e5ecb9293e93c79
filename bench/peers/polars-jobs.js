// usage: polars-jobs.js JOB OUTPUT OPTIONS_AS_JSON, in the data folder. With no arguments, it lists its jobs.
// This is JavaScript because Polars, and so its types, are installed only when the benchmark runs.
const pl = require('nodejs-polars');

const { col, lit, when, Int32, Int64, Utf8 } = pl;

const day = (text) =>
  lit(Date.parse(text) / 86_400_000)
    .cast(Int32)
    .cast(pl.Date);
const count = (name) => pl.len().alias(name);
const total = (expression, name) => expression.cast(Int64).sum().alias(name);
const netPrice = () => col('price').mul(lit(1).sub(col('discount')));
const charge = () => netPrice().mul(col('tax').add(1));
const datedCsv = (path) => pl.scanCSV(path, { parseDates: true });
const logTime = () => col('time').str.strptime(pl.Datetime('ms'), '%Y-%m-%dT%H:%M:%S%.3fZ');
// Quoting cannot be switched off, so it gets a character that the files lack.
const imdb = { sep: '\t', quoteChar: '\0', nullValues: '\\N', inferSchemaLength: 10_000 };

function pricingSummary(items) {
  return items
    .filter(col('shipDate').ltEq(day('1998-09-02')))
    .groupBy(['returnFlag', 'lineStatus'])
    .agg(
      total(col('quantity'), 'quantity'),
      col('price').sum().alias('basePrice'),
      netPrice().sum().alias('discountedPrice'),
      charge().sum().alias('charge'),
      col('quantity').mean().alias('meanQuantity'),
      col('price').mean().alias('meanPrice'),
      col('discount').mean().alias('meanDiscount'),
      count('items'),
    )
    .sort(['returnFlag', 'lineStatus']);
}

/** Each function gets the job's options, and returns a lazy frame. */
const JOBS = {
  movies() {
    const ratings = pl.scanCSV('title.ratings.tsv', imdb).filter(col('averageRating').gtEq(5));
    return pl
      .scanCSV('title.basics.tsv', imdb)
      .filter(col('titleType').eq(lit('movie')).and(col('isAdult').eq(0)).and(col('startYear').gtEq(1970)))
      .withColumns(col('isAdult').cast(pl.Bool))
      .join(ratings, { on: 'tconst' });
  },

  // These bindings cannot extract all matches, so what is no word becomes the space to split at.
  words: () =>
    pl
      .scanCSV('corpus.txt', { sep: '\t', hasHeader: false, schema: { line: Utf8 } })
      .select(col('line').str.replaceAll("[^A-Za-z' ]", ' ').str.split(' ').alias('word'))
      .explode('word')
      .filter(col('word').neq(lit('')))
      .groupBy('word')
      .agg(count('count'))
      .select(pl.concatString([col('word'), col('count')], ': ')),

  q1: () => pricingSummary(datedCsv('lineitem.csv')),

  q3() {
    const builders = pl.scanCSV('customer.csv').filter(col('segment').eq(lit('BUILDING')));
    const orders = datedCsv('orders.csv')
      .filter(col('orderDate').lt(day('1995-03-15')))
      .join(builders.select('customerKey'), { on: 'customerKey' });
    return datedCsv('lineitem.csv')
      .filter(col('shipDate').gt(day('1995-03-15')))
      .join(orders, { on: 'orderKey' })
      .groupBy(['orderKey', 'orderDate', 'shipPriority'])
      .agg(netPrice().sum().alias('revenue'))
      .sort('revenue', true)
      .head(10);
  },

  'many-keys': () => pl.scanCSV('visits.csv').groupBy('visitor').agg(count('visits'), col('seconds').sum()),

  'big-join': () => pl.scanCSV('payments.csv').join(pl.scanCSV('accounts.csv'), { on: 'accountId' }),

  logs() {
    const response = (name) => col('response').struct.field(name);
    return pl
      .scanJson('logs.jsonl')
      .filter(response('status').gtEq(400).and(col('request').struct.field('path').str.startsWith('/api/')))
      .withColumns(col('user').struct.field('id').alias('userId'))
      .groupBy('userId')
      .agg(count('failures'), response('bytes').sum(), response('millis').max().alias('slowest'));
  },

  quoted: () =>
    pl
      .scanCSV('reviews.csv')
      .select(
        col('id'),
        col('product').str.toUpperCase(),
        col('author'),
        when(col('stars').gtEq(4)).then(lit('liked')).otherwise(lit('disliked')).alias('verdict'),
        col('body'),
      ),

  'sort-csv': () => datedCsv('orders.csv').sort(['clerk', 'totalPrice']),

  // The lower of two middle values, where `median` would give their mean.
  'walk-groups': () =>
    pl
      .scanCSV('lineitem.csv')
      .groupBy('partKey')
      .agg(count('sales'), col('price').sort().gather(pl.len().sub(1).div(2).cast(Int64)).first().alias('medianPrice')),

  'no-schema': () =>
    pl
      .scanCSV('lineitem.csv')
      .filter(col('returnFlag').eq(lit('R')).and(col('quantity').gtEq(10)))
      .groupBy('shipMode')
      .agg(col('price').sum().alias('returned')),

  'gzip-zod': () =>
    pl
      .scanJson('events.jsonl.gz')
      .filter(col('type').eq(lit('purchase')))
      .withColumns(col('user').struct.field('country'))
      .groupBy('country')
      .agg(count('purchases'), col('cents').sum()),

  'q1-parquet': () => pricingSummary(pl.scanParquet('lineitem.parquet')),

  'by-month': () =>
    pl
      .scanParquet('lineitem.parquet')
      .withColumns(col('shipDate').dt.year().alias('year'), col('shipDate').dt.month().alias('month'))
      .groupBy(['year', 'month', 'shipMode'])
      .agg(count('items'), netPrice().sum().alias('revenue')),

  helper: () =>
    pl
      .scanParquet('lineitem.parquet')
      .filter(
        col('shipMode')
          .eq(lit('AIR'))
          .or(col('shipMode').eq(lit('REG AIR'))),
      )
      .groupBy('supplierKey')
      .agg(charge().sum().alias('charged')),

  'best-row': () =>
    pl
      .scanParquet('lineitem-small.parquet')
      .filter(col('price').eq(col('price').max().over('partKey')))
      .filter(col('orderKey').eq(col('orderKey').max().over('partKey'))),

  'rewrite-parquet': () =>
    pl
      .scanParquet('lineitem-small.parquet')
      .filter(col('quantity').gt(5))
      .withColumns(netPrice().alias('netPrice'), col('returnFlag').eq(lit('R')).alias('returned'))
      .select('orderKey', 'partKey', 'quantity', 'netPrice', 'returned', 'shipDate', 'shipMode', 'comment'),

  'parquet-join': () =>
    pl
      .scanParquet('purchases.parquet')
      .join(pl.scanParquet('shoppers.parquet'), { on: 'email' })
      .groupBy(['country', 'plan'])
      .agg(count('purchases'), total(col('cents'), 'cents')),

  'nested-nulls'() {
    const item = (name) => pl.element().struct.field(name);
    const delivery = (name) => col('delivery').struct.field(name);
    return pl
      .scanParquet('carts.parquet')
      .filter(col('items').lst.lengths().gt(0))
      .withColumns(
        delivery('country').fillNull(lit('collected')),
        col('items')
          .lst.eval(item('quantity').mul(item('cents')))
          .lst.sum()
          .alias('goods'),
      )
      .groupBy(['coupon', 'country'])
      .agg(count('carts'), total(col('goods'), 'goods'), total(delivery('cents'), 'postage'));
  },

  'narrow-range': ({ from, to }) =>
    pl.scanParquet('lineitem.parquet').filter(col('orderKey').gtEq(from).and(col('orderKey').lt(to))),

  empty: () => pl.DataFrame({ answer: [42] }).lazy(),

  'distinct-count': () => pl.scanCSV('visits.csv').groupBy('page').agg(col('visitor').nUnique().alias('visitors')),

  'top-per-group': () =>
    pl
      .scanCSV('title.basics.tsv', imdb)
      .select(col('genres').str.split(',').alias('genre'), 'startYear', 'tconst', 'primaryTitle', 'runtimeMinutes')
      .filter(col('genre').isNotNull().and(col('startYear').isNotNull()).and(col('runtimeMinutes').isNotNull()))
      .explode('genre')
      .withColumns(
        pl
          .struct([col('runtimeMinutes'), col('tconst')])
          .rank('ordinal', true)
          .over('genre', 'startYear')
          .alias('place'),
      )
      .filter(col('place').ltEq(5)),

  'anti-join': () => pl.scanCSV('accounts.csv').join(pl.scanCSV('payments.csv'), { on: 'accountId', how: 'anti' }),

  lookup: () =>
    datedCsv('orders.csv')
      .join(pl.scanCSV('customer.csv'), { on: 'customerKey', how: 'left' })
      .select(
        'orderKey',
        'orderDate',
        'totalPrice',
        col('name').fillNull(lit('unknown')).alias('customer'),
        col('segment').fillNull(lit('unknown')),
      ),

  'clean-text'() {
    const name = (index) => col('author').str.split(',').lst.get(index).str.strip();
    return pl
      .scanCSV('reviews.csv')
      .select(
        col('id'),
        col('product').str.toLowerCase().str.replaceAll(' ', '-', true).alias('slug'),
        name(1).alias('forename'),
        name(0).alias('surname'),
        col('body').str.replaceAll('[",.]', '').str.replaceAll('\\s+', ' ').str.strip().alias('text'),
      );
  },

  'flatten-json'() {
    const request = (name) => col('request').struct.field(name);
    return pl
      .scanJson('logs.jsonl')
      .select(
        logTime(),
        col('user').struct.field('id').alias('userId'),
        col('user').struct.field('plan'),
        request('method'),
        request('path'),
        request('headers').struct.field('agent'),
        ...['status', 'bytes', 'millis'].map((name) => col('response').struct.field(name).cast(Int32)),
        col('tags'),
      );
  },

  sessions() {
    const afterGap = col('time')
      .cast(Int64)
      .diff(1, 'ignore')
      .gtEq(30 * 60_000);
    const newUser = col('userId').neq(col('userId').shift(1));
    return pl
      .scanJson('logs.jsonl')
      .select(logTime(), col('user').struct.field('id').alias('userId'), col('response').struct.field('bytes'))
      .sort(['userId', 'time'])
      .withColumns(afterGap.or(newUser).fillNull(lit(true)).cumSum().alias('session'))
      .groupBy(['userId', 'session'])
      .agg(col('time').min().alias('started'), count('requests'), col('bytes').sum())
      .drop('session');
  },

  // These bindings have no lazy pivot.
  pivot() {
    const modes = ['AIR', 'FOB', 'MAIL', 'RAIL', 'REG AIR', 'SHIP', 'TRUCK'];
    const shipped = (mode) => col('quantity').filter(col('shipMode').eq(lit(mode)));
    return pl
      .scanParquet('lineitem.parquet')
      .groupBy(['supplierKey', 'shipMode'])
      .agg(total(col('quantity'), 'quantity'))
      .groupBy('supplierKey')
      .agg(...modes.map((mode) => total(shipped(mode), mode)));
  },

  histogram: () =>
    pl
      .scanParquet('lineitem.parquet')
      .select(netPrice().div(500).floor().mul(500).cast(Int32).alias('low'))
      .groupBy('low')
      .agg(count('items'))
      .sort('low')
      .select('low', col('low').add(500).alias('high'), 'items'),

  'running-total': () =>
    pl.scanParquet('purchases.parquet').sort('paidAt').withColumns(col('cents').cumSum().over('email').alias('spent')),
};

const SINKS = {
  csv: (frame, path) => frame.sinkCSV(path),
  txt: (frame, path) => frame.sinkCSV(path, { includeHeader: false }),
  jsonl: (frame, path) => frame.sinkNdJson(path),
  // Snappy, as the others write.
  parquet: (frame, path) => frame.sinkParquet(path, { compression: 'snappy' }),
};

const [job, output, options] = process.argv.slice(2);
if (job === undefined) console.log(Object.keys(JOBS).join(' '));
else SINKS[output.split('.').pop()](JOBS[job](JSON.parse(options)), output).collectSync({ engine: 'streaming' });
