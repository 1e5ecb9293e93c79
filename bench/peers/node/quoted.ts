import { writeOutput } from './output';
import { eachRecord, formatRecord } from './quoted-csv';

writeOutput(async (write) => {
  write('id,product,author,verdict,body');
  await eachRecord('reviews.csv', ([id, product, author, stars, body]) => {
    write(formatRecord([id, product.toUpperCase(), author, Number(stars) >= 4 ? 'liked' : 'disliked', body]));
  });
});
