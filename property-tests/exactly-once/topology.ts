// Turns a drawn topology into a flow and into its model. A stage that needs an order which its input does not
// have is replaced, so that every result is defined whatever the interleaving.

import { buildPlan } from "../../dsl/flow.ts";
import type { Plan } from "../../dsl/plan.ts";
import { discard, flow, items, type Stream, tumbling } from "../../index.ts";
import type { Schedule, TopologyCase } from "./cases.ts";
import { type Row, stages, sum, tumblingSums } from "./stages.ts";

const outOfOrder = 3;
const lateWindow = 4;

export interface Outlet extends Readonly<TopologyCase["sinks"][number]> {
  readonly name: string;
  readonly stream: number;
  readonly isOrdered: boolean;
}

/** Streams are numbered: first the sources, and then the stages. */
export class GeneratedTopology {
  readonly outlets: Outlet[];
  readonly #sources: TopologyCase["sources"];
  readonly #stages: { kind: keyof typeof stages; input: number; other: number }[] = [];

  constructor({ sources, stages: drawn, sinks, layouts }: TopologyCase) {
    const rescales = new Set(layouts.map(({ parallelism }) => parallelism)).size > 1;
    const isOrdered = sources.map(() => true);
    const isRead = new Set<number>();
    for (const stage of drawn) {
      const [input, other] = [stage.input, stage.other].map((back) =>
        Math.max(0, isOrdered.length - 1 - back),
      );
      const kind = stages[stage.kind].order === "needs" && !isOrdered[input] ? "timers" : stage.kind;
      // Calls that are in flight at a rescale do not follow their key.
      const order = kind === "orderedAsync" && rescales ? "loses" : stages[kind].order;
      isOrdered.push(order === "makes" || (order !== "loses" && isOrdered[input]));
      isRead.add(input).add(stages[kind].hasTwoInputs ? other : input);
      this.#stages.push({ kind, input, other });
    }
    this.#sources = sources;
    this.outlets = [...isOrdered.keys()]
      .filter((stream) => !isRead.has(stream))
      .map((stream, turn) => {
        const sink = sinks[turn % sinks.length];
        return { ...sink, name: `out${stream}`, stream, isOrdered: isOrdered[stream] && sink.watched };
      });
  }

  /** Its sources and sinks are placeholders. */
  plan(): Plan {
    const built = flow("generated", (env) => {
      const streams = this.#sources.map(({ splits, hasLateRows, maxDrift }, index) => {
        const source = { ...items<Row>([]), splits: splits === 0 ? undefined : () => [] };
        const rows = env
          .from(source)
          .name(`in${index}`)
          .eventTime((row) => row.time, { outOfOrder, maxDrift });
        const keyed = rows.keyBy((row) => row.key);
        return hasLateRows ? keyed.window(tumbling(lateWindow)).aggregate(sum) : rows;
      });
      for (const { kind, input, other } of this.#stages) {
        streams.push(stages[kind].build(streams[input], streams[other]).name(`${kind}${streams.length}`));
      }
      for (const { name, stream, watched } of this.outlets) {
        (watched ? withWatermarks(streams[stream]) : streams[stream]).to(discard()).name(name);
      }
    });
    return buildPlan(built, () => "");
  }

  /** By source, and then by split. A key belongs to one split, so its rows have one order. */
  input(drawn: Schedule["rows"]): Row[][][] {
    const input = this.#sources.map(({ splits, hasLateRows }) =>
      Array.from({ length: hasLateRows ? 1 : Math.max(1, splits) }, (): Row[] => []),
    );
    let now = 0;
    for (const { source, key, gap, delay, value } of drawn) {
      const index = source % input.length;
      now += gap;
      const time = now - (this.#sources[index].hasLateRows ? delay : delay % (outOfOrder + 1));
      input[index][key % input[index].length].push({ key: `k${key}`, time, value });
    }
    return input;
  }

  /** By stream. */
  model(input: Row[][][]): Row[][] {
    const streams = input.map((splits, index) =>
      this.#sources[index].hasLateRows ? tumblingSums(inTime(splits[0]), lateWindow) : splits.flat(),
    );
    for (const { kind, input, other } of this.#stages)
      streams.push(stages[kind].model(streams[input], streams[other]));
    return streams;
  }
}

/** Leaves out each row whose window the watermark had closed when it came. */
function inTime(rows: Row[]): Row[] {
  return rows.filter((row, index) => {
    const watermark = Math.max(...rows.slice(0, index).map(({ time }) => time)) - outOfOrder - 1;
    return tumblingSums([row], lateWindow)[0].time > watermark;
  });
}

function withWatermarks(stream: Stream<Row>): Stream<Row> {
  // JSON has no infinity.
  const finite = (time: number) => Math.max(-1e6, Math.min(1e6, time));
  return stream
    .keyBy((row) => row.key)
    .process({ onRecord: (row, { watermark }) => ({ ...row, watermark: finite(watermark) }) });
}
