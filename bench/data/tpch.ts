import { join } from 'node:path';
import { LineWriter } from './line-writer';
import type { Random } from './random';
import { scaled } from './scale';
import type { Vocabulary } from './vocabulary';

const CUSTOMER_HEADER = 'customerKey,name,address,nationKey,phone,balance,segment,comment';
const ORDER_HEADER = 'orderKey,customerKey,status,totalPrice,orderDate,priority,clerk,shipPriority,comment';
const ITEM_HEADER =
  'orderKey,partKey,supplierKey,lineNumber,quantity,price,discount,tax,returnFlag,lineStatus,' +
  'shipDate,commitDate,receiptDate,instructions,shipMode,comment';

const SEGMENTS = ['AUTOMOBILE', 'BUILDING', 'FURNITURE', 'HOUSEHOLD', 'MACHINERY'];
const PRIORITIES = ['1-URGENT', '2-HIGH', '3-MEDIUM', '4-NOT SPECIFIED', '5-LOW'];
const INSTRUCTIONS = ['COLLECT COD', 'DELIVER IN PERSON', 'NONE', 'TAKE BACK RETURN'];
const SHIP_MODES = ['AIR', 'FOB', 'MAIL', 'RAIL', 'REG AIR', 'SHIP', 'TRUCK'];

const DATES = Array.from({ length: 7 * 366 }, (_, day) =>
  new Date(Date.UTC(1992, 0, 1 + day)).toISOString().slice(0, 10),
);
const LAST_ORDER_DAY = DATES.indexOf('1998-08-02');
const TODAY = DATES.indexOf('1995-06-17');

interface Item {
  cents: number;
  lineStatus: string;
}

function hundredths(count: number): string {
  return (count / 100).toFixed(2);
}

function serial(prefix: string, number: number): string {
  return `${prefix}#${String(number).padStart(9, '0')}`;
}

function writeCustomers(folder: string, count: number, random: Random, vocabulary: Vocabulary): void {
  const file = new LineWriter(join(folder, 'customer.csv'), CUSTOMER_HEADER);
  const segments = Array.from({ length: count }, () => random.pick(SEGMENTS));
  segments.forEach((segment, index) => {
    const key = index + 1;
    const nation = random.between(0, 24);
    const phone = [nation + 10, random.between(100, 999), random.between(100, 999), random.between(1000, 9999)].join(
      '-',
    );
    const balance = hundredths(random.between(-99_999, 999_999));
    const address = vocabulary.phrase(2, 6);
    file.write(
      [key, serial('Customer', key), address, nation, phone, balance, segment, vocabulary.phrase(5, 18)].join(),
    );
  });
  file.close();
}

/** Returns the item, and its cells after `lineNumber`. */
function makeItem(orderDay: number, random: Random, vocabulary: Vocabulary): [Item, string] {
  const quantity = random.between(1, 50);
  const cents = quantity * random.between(90_000, 210_000);
  const discountPercent = random.between(0, 10);
  const taxPercent = random.between(0, 8);
  const shipDay = orderDay + random.between(1, 121);
  const receiptDay = shipDay + random.between(1, 30);
  const returnFlag = receiptDay > TODAY ? 'N' : random.pick(['A', 'R']);
  const lineStatus = shipDay > TODAY ? 'O' : 'F';
  const amounts = `${quantity},${hundredths(cents)},${hundredths(discountPercent)},${hundredths(taxPercent)}`;
  const dates = `${DATES[shipDay]},${DATES[orderDay + random.between(30, 90)]},${DATES[receiptDay]}`;
  const notes = `${random.pick(INSTRUCTIONS)},${random.pick(SHIP_MODES)},${vocabulary.phrase(2, 7)}`;
  return [{ cents, lineStatus }, `${amounts},${returnFlag},${lineStatus},${dates},${notes}`];
}

/** Three tables shaped like TPC-H's at scale factor 1. They are not its official data. */
export function writeTpch(folder: string, scale: number, random: Random, vocabulary: Vocabulary): void {
  const customers = scaled(150_000, scale);
  writeCustomers(folder, customers, random, vocabulary);
  const orders = new LineWriter(join(folder, 'orders.csv'), ORDER_HEADER);
  const lineItems = new LineWriter(join(folder, 'lineitem.csv'), ITEM_HEADER);
  const orderCount = scaled(1_500_000, scale);

  for (let index = 0; index < orderCount; index++) {
    const orderKey = index * 4 + 1;
    const customerKey = random.between(1, customers);
    const day = random.between(0, LAST_ORDER_DAY);
    const shipPriority = random.between(0, 2);
    const items = random
      .list(1, 7, () => makeItem(day, random, vocabulary))
      .map(([item, cells], line) => {
        lineItems.write(`${orderKey},${random.between(1, 200_000)},${random.between(1, 10_000)},${line + 1},${cells}`);
        return item;
      });
    const total = hundredths(items.reduce((sum, item) => sum + item.cents, 0));
    const clerk = serial('Clerk', random.between(1, 1000));
    const handling = `${random.pick(PRIORITIES)},${clerk},${shipPriority},${vocabulary.phrase(3, 12)}`;
    orders.write(`${orderKey},${customerKey},${items[0].lineStatus},${total},${DATES[day]},${handling}`);
  }
  orders.close();
  lineItems.close();
}
