// The README's chart. It has no background, and its colours are of middle lightness, so that it can be read
// on white and on black. A media query would follow the system's theme, which need not be the page's.

import type { Ratios } from "./ratios.ts";

const ink = "#737d89";
const measures = [
  { key: "cpu", label: "per second of CPU", colour: "#2f81f7" },
  { key: "clock", label: "by the clock", colour: "#c47f17" },
] as const;

const width = 760;
const left = 210;
const right = 50;
const top = 84;
const rowHeight = 34;
const barHeight = 12;

export function chart(rows: readonly Ratios[]): string {
  const most = Math.ceil(Math.max(2, ...rows.flatMap(({ cpu, clock }) => [cpu.median, clock.median])));
  const x = (ratio: number): number => Math.round(left + (ratio / most) * (width - left - right));
  const bottom = top + rows.length * rowHeight;
  const title = "Millrace's throughput as a multiple of Flink's";

  const legend = measures.flatMap(({ label, colour }, index) => [
    bar(left + index * 160, 37, barHeight, colour),
    text(left + index * 160 + 18, 47, label),
  ]);
  const flink = [
    `<path d="M${x(1)} ${top - 8}V${bottom}" stroke="${ink}" stroke-dasharray="4 3"/>`,
    text(x(1), top - 13, "Flink", 'text-anchor="middle"'),
  ];
  const bars = rows.flatMap((row, index) => {
    const y = top + index * rowHeight;
    const pair = measures.flatMap(({ key, colour }, place) => {
      const barTop = y + place * (barHeight + 1);
      // A figure that would lie across Flink's line goes to the right of it.
      const end = x(row[key].median);
      const figureAt = end < x(1) && end > x(1) - 36 ? x(1) : end;
      return [
        bar(left, barTop, end - left, colour),
        text(figureAt + 5, barTop + 10, `${row[key].median.toFixed(1)}×`, 'font-size="12"'),
      ];
    });
    return [text(left - 10, y + 17, row.workload.title, 'text-anchor="end"'), ...pair];
  });

  const size = `width="${width}" height="${bottom + 6}" viewBox="0 0 ${width} ${bottom + 6}"`;
  const font = `font-family="system-ui, Helvetica, Arial, sans-serif" font-size="13" fill="${ink}"`;
  const heading = text(left, 22, title, 'font-size="16" font-weight="600"');
  const body = [`<title>${title}</title>`, heading, ...legend, ...bars, ...flink].join("\n  ");
  return `<svg xmlns="http://www.w3.org/2000/svg" role="img" ${size} ${font}>\n  ${body}\n</svg>\n`;
}

function bar(x: number, y: number, length: number, colour: string): string {
  return `<rect x="${x}" y="${y}" width="${length}" height="${barHeight}" rx="2" fill="${colour}"/>`;
}

function text(x: number, y: number, content: string, attributes = ""): string {
  return `<text x="${x}" y="${y}" ${attributes}>${content}</text>`;
}
