// Runs the production slots in one thread, on the simulator's scheduler and disk.

import * as Effect from "effect/Effect";
import type { FileSystem } from "../../dsl/contracts/file-system.ts";
import type { Plan } from "../../dsl/plan.ts";
import { at } from "../../dsl/topology.ts";
import type { HostService } from "../../runtime/hosts/host.ts";
import { Slot } from "../../runtime/hosts/slot.ts";
import type { SlotHost } from "../../runtime/hosts/slot-host.ts";
import type { Program } from "../../runtime/program.ts";
import type { Scheduler } from "./scheduler.ts";

export interface SimulatedWorld extends Pick<SlotHost, "random" | "openDiskBackend"> {
  readonly scheduler: Scheduler;
  readonly disk: FileSystem;
  readonly program: Program;
  /** Each slot of each attempt runs the flow's builder for itself, as a thread would. */
  newPlan(): Plan;
}

export function simulatedHost(world: SimulatedWorld): HostService {
  const { scheduler, disk, random, openDiskBackend } = world;
  return {
    clock: scheduler,
    random,
    openFileSystem: async () => disk,
    own: () => Effect.succeed({ lost: Effect.never }),
    startSlots: Effect.fnUntraced(function* (count, deployment, onReport) {
      let isAlive = true;
      const link = (): ((deliver: () => void) => void) => {
        const queue = scheduler.orderedQueue();
        return (deliver) => queue(() => isAlive && deliver());
      };
      const slots: Slot[] = Array.from({ length: count }, (_, slot) => {
        const toSupervisor = link();
        const toSlots = Array.from({ length: count }, link);
        const host: SlotHost = {
          ...{ slot, clock: scheduler, fileSystem: disk, random, openDiskBackend },
          send: (to, packet) => at(toSlots, to)(() => at(slots, to).receive(slot, packet)),
          report: (report) => toSupervisor(() => onReport(slot, report)),
          print: async () => {},
        };
        return new Slot(host, world.program, world.newPlan(), deployment);
      });
      yield* Effect.addFinalizer(() => {
        isAlive = false;
        return Effect.promise(() => Promise.all(slots.map((slot) => slot.abort())));
      });
      for (const slot of slots) slot.start();
      const fromSupervisor = slots.map(link);
      return { send: (slot, command) => at(fromSupervisor, slot)(() => at(slots, slot).command(command)) };
    }),
  };
}
