// Classes for generated code to import. Tests give their instances whatever fields they need.

export class Money {
  describe(): string {
    return `Money ${JSON.stringify(this)}`;
  }
}

export class Coupon extends Money {}

/** Generic and not to be constructed, which generated code must cope with. */
export class Account<T> {
  declare readonly owner: T;

  private constructor() {
    throw new Error("Reading an instance must not call its constructor.");
  }
}
