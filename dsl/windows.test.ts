import { expect, test } from "vitest";
import { FlowError } from "./errors.ts";
import { items } from "./sources.ts";
import { Outlet } from "./streams/outlet.ts";
import { Stream } from "./streams/stream.ts";
import { trigger } from "./triggers.ts";
import { countWindow, globalWindow, session, sliding, tumbling } from "./windows.ts";

const source = Outlet.add([], "from", { kind: "source", source: items([]), onBadRecord: "fail" }, []);
const keyed = new Stream(source).keyBy((record) => record);
const windowed = (windows, options) => () => keyed.window(windows, options).process((records) => records);
const byClock = tumbling("1s", { time: "processing" });

test.each([
  [/"Mars\/Olympus" is not a time zone/, () => tumbling("1d", { timeZone: "Mars/Olympus" })],
  [/size must be a whole number of milliseconds, but is 1.5ms/, () => tumbling("1.5ms")],
  [/slide must be longer than zero/, () => sliding("1s", 0)],
  [/time must be "event" or "processing"/, () => session("1s", { time: "wall" })],
  [/allowedLateness cannot be negative/, windowed(tumbling("1s"), { allowedLateness: -1 })],
  [/ever late for a processing-time window/, windowed(byClock, { allowedLateness: "1s" })],
  [/ever late for a count window/, windowed(countWindow(2), { allowedLateness: "1s" })],
  [
    /ever late for a global window/,
    () => keyed.coGroup(keyed, globalWindow(), () => [], { allowedLateness: 1 }),
  ],
  [/takes no trigger/, windowed(countWindow(2), { trigger: trigger.count(1) })],
  [/cannot share a count window/, () => keyed.windowJoin(keyed, countWindow(2), () => 0)],
  [/use trigger.everyClock/, windowed(byClock, { trigger: trigger.every("1s") })],
  [/could never fire/, windowed(globalWindow(), { trigger: trigger.custom({ atEnd: false }) })],
  [/trigger with state needs a merge/, windowed(session("1s"), { trigger: trigger.custom({ state: 0 }) })],
  [
    /aggregate needs a merge/,
    () => keyed.window(session("1s")).aggregate({ create: () => 0, add: (n) => n }),
  ],
  [/count must be a whole number of at least 1/, () => trigger.count(0)],
  [/interval must be longer than zero/, () => trigger.everyClock(0)],
])("refuses with %s", (message, build) => {
  expect(build).toThrow(message);
  expect(build).toThrow(FlowError);
});
