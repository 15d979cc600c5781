// Picks the cheapest way to keep a step's windows, and records all that gives its stored state its meaning.

import type { WindowOperation } from "../../../dsl/plan.ts";
import type { WindowKind } from "../../../dsl/windows.ts";
import { PanedCountWindows, ReplayedCountWindows, SingleCountWindows } from "./count-windows.ts";
import { GlobalWindows, RefiringWindows } from "./lifecycle/fixed-windows.ts";
import type { LifecycleContext } from "./lifecycle/lifecycle.ts";
import { SessionWindows } from "./lifecycle/session-windows.ts";
import { PanedWindows } from "./paned-windows.ts";
import { PlainWindows } from "./plain-windows.ts";
import { Timeline } from "./timeline.ts";
import type { Computation, Windows } from "./windows.ts";

export function layOut<L, R, C>(
  operation: WindowOperation,
  computation: Computation<L, R, C>,
  context: LifecycleContext,
): Windows<C> {
  const { windows, apply, allowedLateness, trigger } = operation;
  const { contents } = computation;
  const { state } = context;
  const overlap = "slide" in windows && windows.size > windows.slide;
  // A reduce sees records in the order of arrival, and may depend on it, so it never gets panes.
  const paned = overlap && trigger === undefined && apply.kind === "aggregate" && apply.merge !== undefined;

  state.dependsOn("window", describe(windows));
  state.dependsOn("allowed lateness", `${allowedLateness} ms`);
  state.dependsOn("trigger", trigger?.kind ?? "none");
  state.dependsOn("window contents", paned ? "aggregate with merge" : storedBy[apply.kind]);

  switch (windows.kind) {
    case "aligned": {
      const timeline = new Timeline(windows, allowedLateness, context);
      if (paned) return new PanedWindows(timeline, contents, state);
      if (trigger === undefined && allowedLateness === 0) return new PlainWindows(timeline, contents, state);
      return new RefiringWindows(operation, timeline, contents, context);
    }
    case "session":
      return new SessionWindows(operation, windows, contents, context);
    case "global":
      return new GlobalWindows(operation, contents, context);
    case "count":
      if (paned) return new PanedCountWindows(windows, contents, state);
      if (overlap) return new ReplayedCountWindows(windows, computation.left.codec, contents, state);
      return new SingleCountWindows(windows, contents, state);
  }
}

// The texts from here on are part of the stored format.

const storedBy = {
  aggregate: "aggregate",
  reduce: "reduce",
  process: "records",
  coGroup: "records of two inputs",
  join: "records of two inputs",
};

function describe(windows: WindowKind): string {
  switch (windows.kind) {
    case "aligned": {
      const { size, slide, offset, timeZone = "UTC", time } = windows;
      return `${size} ms every ${slide} ms of ${time} time, offset ${offset} ms, in ${timeZone}`;
    }
    case "session":
      return `sessions with a gap of ${windows.gap} ms of ${windows.time} time`;
    case "count":
      return `${windows.size} records every ${windows.slide} records`;
    case "global":
      return "global";
  }
}
