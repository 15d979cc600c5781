// A suspended generator keeps alive the last value that it yielded, and thousands of splits may be suspended
// at once. So readers yield their chunks in parcels, which are emptied on the way out.

export interface Parcel<Content> {
  content: Content | undefined;
}

export function unpacked<Content>(parcels: AsyncGenerator<Parcel<Content>, void>): AsyncIterable<Content> {
  const iterator: AsyncIterator<Content, void> = {
    async next() {
      const { done, value: parcel } = await parcels.next();
      if (done) return { done, value: undefined };
      const { content } = parcel;
      parcel.content = undefined;
      return content === undefined ? iterator.next() : { done: false, value: content };
    },
    async return() {
      await parcels.return();
      return { done: true, value: undefined };
    },
  };
  return { [Symbol.asyncIterator]: () => iterator };
}
