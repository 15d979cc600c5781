import { expect, test } from "vitest";
import { inferProject } from "../test-support/inferred-project.ts";

test("a format's row comes from its own call, or else from the stream", async () => {
  const { step, problems } = await inferProject({
    "node_modules/archive/index.js": "exports.archive = (files, json) => files.write('out', json());",
    "main.flow.ts": `
      import { csv, flow, json, sideOutput, text, type Stream } from "millrace";
      import { files } from "millrace/files";
      import { archive } from "archive";
      interface Order { id: string; total: number }
      const read = <T>(path: string) => files.read(path, json<T>());
      const write = (s: Stream<{ id: string }>) => s.to(files.write("out", json()));
      export default flow("formats", (env) => {
        const bad = sideOutput<{ raw: string }>("bad");
        const orders = env.from(files.read("in", csv<Order>()), { onBadRecord: bad }).name("given");
        orders.side(bad).print();
        env.from(files.read("in", text())).name("text");
        env.from(files.read("in", csv<[string]>())).name("one column");
        env.from(read<Date[]>("in")).name("generic");
        orders.to(files.write("out", csv())).name("bare");
        orders.to(files.write("out", csv<{ id: string }>())).name("chosen columns");
        const shared = files.write("out", json());
        orders.to(shared).name("made apart");
        write(orders).name("wide helper");
        orders.to(archive(files, json)).name("package");
      });`,
  });
  expect(problems).toEqual([]);
  const rows = {
    given: "Order",
    text: "string",
    generic: "Date[]",
    bare: "Order",
    "chosen columns": "{ id: string }",
    "made apart": "Order",
    "wide helper": "Order",
    package: "Order",
  };
  expect(Object.fromEntries(Object.keys(rows).map((name) => [name, step(name).format?.text]))).toEqual(rows);
  expect(step("one column").format?.schema.kind).toBe("tuple");
  expect(step("given").sides.bad?.text).toBe("BadRecord");
});
