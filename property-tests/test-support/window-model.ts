// What windows should give, worked out the slow way: every live window is in one array, which is searched.

export interface Event {
  id: number;
  key: string;
  time: number;
  value: number;
}

export interface WindowSpec {
  kind: "sliding" | "session" | "global" | "count";
  /** For sessions, the gap. */
  size: number;
  slide: number;
  offset: number;
  /** The flows take these two, and the model does not. */
  timeZone?: string;
  time?: "event" | "processing";
  outOfOrder: number;
  lateness: number;
  trigger?: { kind: "count" | "every"; n: number; purge: boolean; atEnd: boolean };
}

export interface Firing {
  key: string;
  start: number;
  end: number;
  events: Event[];
}

interface Live extends Firing {
  counted: number;
  nextEarly: number;
}

export function modelWindows(events: Event[], spec: WindowSpec): { firings: Firing[]; late: Event[] } {
  return spec.kind === "count"
    ? { firings: countWindows(events, spec), late: [] }
    : timeWindows(events, spec);
}

function timeWindows(events: Event[], spec: WindowSpec): { firings: Firing[]; late: Event[] } {
  const { lateness, trigger } = spec;
  const atEnd = trigger?.atEnd ?? true;
  const firings: Firing[] = [];
  const late: Event[] = [];
  let live: Live[] = [];
  let watermark = -Infinity;

  function fire(window: Live) {
    const { key, start, end } = window;
    if (window.events.length > 0) firings.push({ key, start, end, events: [...window.events] });
    if (trigger?.purge) window.events = [];
  }

  function advance(to: number) {
    for (const window of live) {
      const last = window.end - 1;
      while (trigger && window.nextEarly <= to && window.nextEarly < last) {
        fire(window);
        const stops = spec.kind === "global" && (trigger.purge || to === Infinity);
        window.nextEarly = stops ? Infinity : Math.min(window.nextEarly + trigger.n, last);
      }
      if (atEnd && watermark < last && last <= to) fire(window);
    }
    watermark = to;
    live = live.filter((window) => window.end - 1 + lateness > watermark);
  }

  function add(window: Live, event: Event) {
    window.events.push(event);
    const closed = window.end - 1 <= watermark;
    const counts = trigger?.kind === "count" && ++window.counted >= trigger.n;
    if (counts) window.counted = 0;
    if (trigger?.kind === "every" && !closed && window.nextEarly === Infinity) {
      window.nextEarly = Math.min(event.time - (event.time % trigger.n) + trigger.n, window.end - 1);
    }
    if (counts || (closed && atEnd)) fire(window);
  }

  for (const event of events) {
    let taken = false;
    for (const [start, end] of boundsOf(event.time, spec)) {
      const parts = live
        .filter((window) => window.key === event.key)
        .filter((other) =>
          spec.kind === "session" ? other.start <= end && start <= other.end : other.end === end,
        )
        .sort((a, b) => a.start - b.start);
      const window = {
        key: event.key,
        start: Math.min(start, ...parts.map((part) => part.start)),
        end: Math.max(end, ...parts.map((part) => part.end)),
        events: parts.flatMap((part) => part.events),
        counted: parts.reduce((sum, part) => sum + part.counted, 0),
        nextEarly: Math.min(...parts.map((part) => part.nextEarly)),
      };
      if (window.end - 1 + lateness <= watermark) continue;
      live = [...live.filter((other) => !parts.includes(other)), window];
      add(window, event);
      taken = true;
    }
    if (!taken && event.time + lateness <= watermark) late.push(event);
    if (event.time - spec.outOfOrder - 1 > watermark) advance(event.time - spec.outOfOrder - 1);
  }
  advance(Infinity);
  return { firings, late };
}

function boundsOf(time: number, { kind, size, slide, offset }: WindowSpec): [number, number][] {
  if (kind === "global") return [[-Infinity, Infinity]];
  if (kind === "session") return [[time, time + size]];
  const starts = Array.from({ length: size }, (_, back) => time - back);
  return starts.filter((start) => (start - offset) % slide === 0).map((start) => [start, start + size]);
}

function countWindows(events: Event[], { size, slide }: WindowSpec): Firing[] {
  return events.flatMap(({ key }, index) => {
    const seen = events.slice(0, index + 1).filter((event) => event.key === key);
    return seen.length % slide === 0
      ? [{ key, start: -Infinity, end: Infinity, events: seen.slice(-size) }]
      : [];
  });
}

/** The order that a merge of panes gives: by how many window bounds lie before a record, and then by arrival. */
export function inPaneOrder(events: Event[], { size, slide, offset }: WindowSpec): Event[] {
  const bounds = ({ time }: Event) =>
    Math.floor((time - offset) / slide) + Math.floor((time - offset - size) / slide);
  return events.toSorted((a, b) => bounds(a) - bounds(b));
}
