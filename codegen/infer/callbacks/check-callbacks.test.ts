import { expect, test } from "vitest";
import { inferProject } from "../test-support/inferred-project.ts";

/** Each line that must be reported says so in a comment: its severity, and words of the message. */
async function expectMarked(files: Record<string, string>) {
  const marked = Object.entries(files).flatMap(([name, text]) =>
    text.split("\n").flatMap((line, index) => {
      const [, severity, words] = /\/\/ (warning|error): (.*)$/.exec(line) ?? [];
      return severity ? [{ place: `${name}:${index + 1} ${severity}:`, words }] : [];
    }),
  );
  const { problems } = await inferProject(files);
  const places = problems.map((problem) => problem.split(" ", 2).join(" "));
  expect(places.sort()).toEqual(marked.map(({ place }) => place).sort());
  for (const { place, words } of marked) {
    expect(problems.find((problem) => problem.startsWith(place))).toContain(words);
  }
}

const head = `import { flow, pattern, sequence, sink, source, state, tumbling, type Stream } from "millrace";`;

test("a write to a captured variable is a warning that points to state", async () => {
  await expectMarked({
    "counting.ts": `
      let calls = 0;
      export const counted: (n: number) => number = (n) => n + calls++; // warning: \`calls\`
      export class Tally {
        total = 0;
        bump(n: number) { this.total += n; } // warning: \`this.total\`
      }
      export class Handler {
        last = 0;
        onRecord(n: number) { this.last = n; } // warning: \`this.last\`
      }`,
    "main.flow.ts": `${head}
      import { counted, Handler, Tally } from "./counting.ts";
      let count = 0, low = 0, high = 0;
      const list: number[] = [], seen = new Set<number>(), groups = new Map<number, number[]>();
      const totals: Record<string, number> = {};
      function remember(n: number) { seen.add(n); } // warning: \`seen\`
      function numbering() {
        let next = 0;
        return (n: number) => [n, ++next]; // warning: \`next\`
      }
      function each(s: Stream<number>, { visit }: { visit: (n: number) => number }) { return s.map(visit); }
      const handlers = { last: 0, onRecord(n: number) { this.last = n; } }; // warning: onRecord handler
      export default flow("writes", (env) => {
        const s = env.from(sequence(1, 3)), tally = new Tally();
        s.map((n) => (count += n)); // warning: Keep it in state
        s.filter((n) => list.push(n)); // warning: \`list\`
        s.map((n) => groups.get(n)?.push(n)); // warning: \`groups\`
        s.map((n) => { totals[n] = 1; totals.all = 2; }); // warning: \`totals\`
        s.map((n) => delete totals[n]); // warning: \`totals\`
        s.map((n) => Object.assign(totals, { n })); // warning: \`totals\`
        s.map((n) => { [low] = [n]; }); // warning: \`low\`
        s.map((n) => { ({ high } = { high: n }); }); // warning: \`high\`
        s.map((n) => [n].forEach(() => count--)); // warning: \`count\`
        s.mapAsync(async () => count++); // warning: mapAsync
        s.keyBy(() => count++).reduce((a) => a); // warning: keyBy
        s.map((n) => remember(n));
        s.map((n) => tally.bump(n));
        s.map(numbering());
        for (let i = 0; i < 3; i++) s.map(counted);
        each(s, { visit: () => count++ }); // warning: \`count\`
        s.process(handlers);
        s.process(new Handler());
        s.keyBy((n) => n).process({
          onRecord() {},
          onTimer: () => { seen.clear(); }, // warning: onTimer handler
        });
        s.windowAll(tumbling("1s")).aggregate({ create: () => 0, add: () => count++ }); // warning: add handler
      });`,
  });
});

test("writes to a callback's own values, to state, and in connectors and open or close are fine", async () => {
  await expectMarked({
    "main.flow.ts": `${head}
      const limits = [3, 1], written: number[] = [], word = /\\w+/g;
      let connection: string | undefined, reads = 0;
      export class Mean { sum = 0; add(n: number) { this.sum += n; return this; } }
      function fill(target: number[]) { target.push(1); let i = 0; i++; return target; }
      export default flow("fine", (env) => {
        const s = env.from(source({ start: 0, async *read() { reads++; yield { records: [1], position: 1 }; } }));
        s.map((n) => { const own: number[] = []; let sum = 0; limits.forEach((l) => { sum += l; own.push(n); }); return fill(own); });
        s.map((n) => ({ n })).map((r) => { r.n++; return r; });
        s.map(() => [...limits].sort().concat(limits.slice().reverse()));
        s.map((n) => { word.lastIndex = 0; process.exitCode = 0; console.log(n); return new Mean().add(n); });
        s.map(() => ({ n: 0, bump() { this.n++; } }));
        s.windowAll(tumbling("1s")).aggregate({ create: () => new Mean(), add: (mean, n) => mean.add(n) });
        s.keyBy((n) => n).process({
          state: { seen: state.map<number, number[]>() },
          async open() { connection = "open"; return new Set<number>(); },
          async close() { connection = undefined; },
          onRecord(n, ctx) { ctx.state.seen.set(n, []).get(n)?.push(n); ctx.resource.add(n); },
        });
        s.to(sink({ async write(records) { written.push(...records); } }));
      });`,
  });
});

test("an async function is refused where nothing would wait for it", async () => {
  await expectMarked({
    "main.flow.ts": `${head}
      const allowed = (n: number) => Promise.resolve(n > 0);
      function keep(s: Stream<number>, test: (n: number) => unknown) {
        return s.filter(test); // error: callback of filter is async
      }
      export default flow("async", (env) => {
        const s = env.from(sequence(1, 3));
        s.filter(async (n) => n > 0); // error: mapAsync step before it
        s.filter(allowed); // error: callback of filter
        keep(s, async () => true);
        s.keyBy(async (n) => n).print(); // error: callback of keyBy
        s.map((n): unknown => n).keyBy(() => 0).reduce(async (a) => a); // error: callback of reduce
        s.process({
          async onRecord(n) { return n; }, // error: onRecord handler
        });
        s.process({ async *onRecord(n) { yield n; } }); // error: onRecord handler
        const rising = pattern<number>().begin("low", async (n) => n < 2); // error: callback of a pattern
        s.keyBy(() => 0).match(rising.next("high", (n) => n > 2).within("1s"), () => 1);
        s.map(async (n) => n); // warning: Use mapAsync
        s.mapAsync(allowed);
      });`,
  });
});
