import { expect, test } from "vitest";
import { buildPlan } from "../../dsl/flow.ts";
import { discard, flow, generate, tumbling } from "../../index.ts";
import { compileRows } from "../../property-tests/exactly-once/programs.ts";
import { sum } from "../../property-tests/exactly-once/stages.ts";
import { SimulatedProcess } from "../../testing/simulation/simulated-process.ts";
import { newWorld } from "../../testing/simulation/world.ts";
import { resolveSettings } from "../settings.ts";

test.each([1, 2, 3, 4, 5, 6, 7, 8])(
  "a job that is killed while it drains does not drop the rest as late (%i)",
  async (seed) => {
    const world = newWorld(seed, 0);
    const slowly = (row) => new Promise((resolve) => world.scheduler.after(5000, () => resolve(row)));
    const draining = flow("draining", (env) =>
      env
        .from(generate((time) => ({ key: "a", time, value: 1 }), { count: 100, perSecond: 10 }))
        .eventTime((row) => row.time)
        .keyBy((row) => row.key)
        .window(tumbling(1000))
        .aggregate(sum)
        .mapAsync(slowly)
        .to(discard()),
    );
    const plan = buildPlan(draining, () => "");
    const settings = resolveSettings({}, { checkpointEvery: "1h" });
    const { topology, program } = compileRows(plan, settings);
    const start = () =>
      new SimulatedProcess(world, {
        plan,
        topology,
        settings,
        recordTypes: {},
        load: () => ({ program, plan }),
      });

    const first = start();
    await world.scheduler.runUntil(() => false, 550);
    // With some seeds the checkpoint begins before the drain does, and with the others after it.
    first.requestCheckpoint();
    const steps = world.scheduler.steps + seed - 1;
    await world.scheduler.runUntil(() => world.scheduler.steps >= steps);
    first.controls.stop(true);
    await world.scheduler.runUntil(() => first.monitor.hasWorked);
    first.kill();
    const second = start();
    await second.run();

    expect(second.ending).toBe("finished");
    const { late, out } = second.monitor.status().records;
    expect(late).toBe(0);
    // Either the drain goes on with the one window that was open, or it never began and all ten come.
    expect([1, 10]).toContain(out);
  },
);
