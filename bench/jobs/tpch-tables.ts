import { field, schema } from 'millrace';

export const Customer = schema({
  customerKey: field.int32(),
  name: field.string(),
  address: field.string(),
  nationKey: field.int32(),
  phone: field.string(),
  balance: field.double(),
  segment: field.string(),
  comment: field.string(),
});

export const Order = schema({
  orderKey: field.int32(),
  customerKey: field.int32(),
  status: field.string(),
  totalPrice: field.double(),
  orderDate: field.datetime(),
  priority: field.string(),
  clerk: field.string(),
  shipPriority: field.int32(),
  comment: field.string(),
});

export const LineItem = schema({
  orderKey: field.int32(),
  partKey: field.int32(),
  supplierKey: field.int32(),
  lineNumber: field.int32(),
  quantity: field.int32(),
  price: field.double(),
  discount: field.double(),
  tax: field.double(),
  returnFlag: field.string(),
  lineStatus: field.string(),
  shipDate: field.datetime(),
  commitDate: field.datetime(),
  receiptDate: field.datetime(),
  instructions: field.string(),
  shipMode: field.string(),
  comment: field.string(),
});

/** The line items of the Parquet files, which have fewer columns than those of the CSV file. */
export const ParquetLineItem = schema({
  orderKey: field.int32(),
  partKey: field.int32(),
  supplierKey: field.int32(),
  lineNumber: field.int32(),
  quantity: field.int32(),
  price: field.double(),
  discount: field.double(),
  tax: field.double(),
  returnFlag: field.string(),
  lineStatus: field.string(),
  shipDate: field.datetime(),
  shipMode: field.string(),
  comment: field.string(),
});
