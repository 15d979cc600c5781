// The JSON Lines rewrite with a reader and a writer for just these types. It checks nothing, and counts on the order
// of the keys, on whole numbers, and on text that is ASCII with no escapes.

import { closeSync, fsyncSync, openSync, writeSync } from "node:fs";
import type { Order } from "../flows/orders.ts";
import { wholeLines } from "./files.ts";

class OrderReader {
  at = 0;

  constructor(
    private readonly bytes: Buffer,
    private readonly characters: string,
  ) {}

  next(): Order {
    const id = this.number('{"id":');
    const at = this.number(',"at":');
    const customer = this.text(',"customer":"');
    const country = this.text(',"country":"');
    const product = this.text(',"product":"');
    const quantity = this.number(',"quantity":');
    const cents = this.number(',"cents":');
    const paid = this.bytes[this.at + ',"paid":'.length] === 0x74;
    this.at += paid ? ',"paid":true}\n'.length : ',"paid":false}\n'.length;
    return { id, at, customer, country, product, quantity, cents, paid };
  }

  private number(key: string): number {
    let at = this.at + key.length;
    let value = 0;
    for (let digit = this.digit(at); digit <= 9; digit = this.digit(++at)) value = value * 10 + digit;
    this.at = at;
    return value;
  }

  private digit(at: number): number {
    return (this.bytes[at] as number) ^ 0x30;
  }

  private text(key: string): string {
    const start = this.at + key.length;
    let end = start;
    while (this.bytes[end] !== 0x22) end++;
    this.at = end + 1;
    return this.characters.slice(start, end);
  }
}

export function writeInvoices(input: string, output: string): void {
  const descriptor = openSync(output, "w");
  for (const bytes of wholeLines(input)) {
    const orders = new OrderReader(bytes, bytes.toString("latin1"));
    let lines = "";
    while (orders.at < bytes.length) {
      const { id, at, customer, country, product, quantity, cents, paid } = orders.next();
      if (!paid) continue;
      lines += `{"id":${id},"at":${at},"customer":"${customer}","country":"${country}",`;
      lines += `"product":"${product}","total":${quantity * cents}}\n`;
    }
    writeSync(descriptor, lines, null, "latin1");
  }
  fsyncSync(descriptor);
  closeSync(descriptor);
}
