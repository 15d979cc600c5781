export function text() {
  const stream = (_name, from) => {
    let offset = from?.offset ?? 0;
    let held = Buffer.alloc(0);
    const take = (length) => {
      const records = length ? held.toString("utf8", 0, length).replace(/\n$/, "").split("\n") : [];
      held = held.subarray(length);
      offset += length;
      return { records, bad: [], position: { offset, state: 0 } };
    };
    return {
      push(bytes) {
        held = Buffer.concat([held, bytes]);
        return take(held.lastIndexOf(10) + 1);
      },
      end: () => take(held.length),
    };
  };
  const encode = (records) => Buffer.from(`${records.join("\n")}\n`);
  return {
    extension: ".txt",
    reader: async () => ({ stream, positionAt: async (_name, _file, offset) => ({ offset }) }),
    writer: async () => ({ stream: () => ({ encode }) }),
    cuts: (file, wanted) =>
      Promise.all(wanted.map(async (at) => at + (await file.read(at, 999)).indexOf(10) + 1)),
  };
}
