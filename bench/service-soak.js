// Runs one job through a fault every few seconds, while it is scraped and saved. It checks that memory, handles
// and disk use stay level, and that the output is exact. Linux only, after `npm run build`:
//
//   node bench/service-soak.js [--minutes 10] [--rate 2000] [--state heap]

import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { parseArgs, promisify } from "node:util";

const { minutes, rate, state } = parseArgs({
  options: {
    minutes: { type: "string", default: "10" },
    rate: { type: "string", default: "2000" },
    state: { type: "string", default: "heap" },
  },
}).values;
const bin = fileURLToPath(new URL("../bin/millrace.js", import.meta.url));
const faults = [
  ["in-step", "throw"],
  ["in-commit", "outage"],
  ["in-step", "exit"],
  ["in-step", "outage"],
  ["in-step", "stray"],
  ["in-commit", "exit"],
  ["in-step", "hang"],
];
/** A leak shows only in a process that lives on, so the kills come after the measured time. */
const kills = 5;
/** How far a figure in the last third may be above that in the first. */
const allowedGrowth = { megabytes: 1.15, files: 1, threads: 1, stateKilobytes: 1.5, stateFiles: 1.5 };
/** Files and threads come and go, so a leak shows in the fewest that are ever seen. The others are medians. */
const takenAtLowest = ["files", "threads"];

const folder = fs.mkdtempSync(join(tmpdir(), "millrace-soak-"));
fs.copyFileSync(new URL("service-soak.flow.ts", import.meta.url), join(folder, "soak.flow.ts"));
process.chdir(folder);
process.env.MILLRACE_CACHE = join(folder, "cache");
let job;
process.on("exit", () => job?.child.kill("SIGKILL"));
for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => process.exit(1));

function millrace(command) {
  return promisify(execFile)(process.execPath, [bin, ...command.split(" "), "--state-dir", "state"], {
    timeout: 120_000,
  });
}

async function startJob() {
  const flags = `--parallelism 2 --port 0 --hang-timeout 3s --state ${state} --param rate=${rate}`;
  const args = [bin, "run", "soak.flow.ts", "--state-dir", "state", ...flags.split(" ")];
  job = { child: spawn(process.execPath, args, { stdio: ["ignore", "ignore", "pipe"] }), log: "" };
  job.child.stderr.on("data", (text) => {
    job.log += text;
  });
  job.url = await until(() => /is at (\S+)\n/.exec(job.log)?.[1]);
  await twoCheckpoints();
}

async function until(condition) {
  for (const deadline = Date.now() + 120_000; Date.now() < deadline; await sleep(100)) {
    if (job.child.exitCode !== null) break;
    const result = await condition();
    if (result) return result;
  }
  throw new Error(`The job in ${folder} never came to ${condition}:\n${job.log.slice(-2000)}`);
}

async function status() {
  return (await fetch(`${job.url}/api/status`)).json();
}

async function twoCheckpoints() {
  const { completedCheckpoints } = await status();
  await until(async () => (await status()).completedCheckpoints >= completedCheckpoints + 2);
}

async function inject([place, fault]) {
  const { restarts } = await status();
  await sleep(Math.random() * 1000);
  fs.writeFileSync("draft", fault);
  fs.renameSync("draft", place);
  await until(async () => (await status()).restarts > restarts);
  await twoCheckpoints();
}

function measure() {
  const proc = `/proc/${job.child.pid}`;
  const field = (name) =>
    Number(new RegExp(`${name}:\\s+(\\d+)`).exec(fs.readFileSync(`${proc}/status`, "utf8"))[1]);
  const stored = fs.readdirSync("state", { recursive: true });
  const sizes = stored.map((name) => fs.statSync(join("state", name), { throwIfNoEntry: false })?.size ?? 0);
  return {
    megabytes: Math.round(field("VmRSS") / 1024),
    files: fs.readdirSync(`${proc}/fd`).length,
    threads: field("Threads"),
    stateKilobytes: Math.round(sizes.reduce((a, b) => a + b, 0) / 1024),
    stateFiles: stored.length,
  };
}

function levels(samples) {
  const level = (name) => {
    const sorted = samples.map((it) => it[name]).sort((a, b) => a - b);
    return sorted[takenAtLowest.includes(name) ? 0 : sorted.length >> 1];
  };
  return Object.fromEntries(Object.keys(allowedGrowth).map((name) => [name, level(name)]));
}

function committed(name) {
  const parts = fs.readdirSync(name).filter((part) => !part.startsWith("."));
  return parts.flatMap((part) => fs.readFileSync(join(name, part), "utf8").split("\n").slice(0, -1));
}

function outputProblems(records) {
  const counts = Array.from({ length: records }, (_, n) => `${n} ${Math.floor(n / 5000) + 1}`);
  const sums = new Map();
  for (let n = 0; n < records; n++) {
    const place = n - (n % 1000) + (n % 10);
    sums.set(place, (sums.get(place) ?? 0) + n);
  }
  const expected = { counts, sums: [...sums].map((pair) => pair.join(" ")) };
  return Object.entries(expected)
    .filter(([name, lines]) => lines.sort().join() !== committed(name).sort().join())
    .map(([name]) => `${name}/ is not exact`);
}

await startJob();
const samples = [];
for (const end = Date.now() + minutes * 60_000; Date.now() < end; ) {
  await inject(faults[samples.length % faults.length]);
  await (await fetch(`${job.url}/metrics`)).text();
  samples.push(measure());
  if (samples.length % 10 !== 0) continue;
  await millrace("savepoint --to saved");
  fs.rmSync("saved", { recursive: true });
}
for (let kill = 0; kill < kills; kill++) {
  await sleep(Math.random() * 1000);
  job.child.kill("SIGKILL");
  await once(job.child, "close");
  await startJob();
}
await millrace("stop --drain");
const inspection = await promisify(execFile)(process.execPath, [bin, "inspect", "state", "--format", "json"]);
const records = JSON.parse(inspection.stdout).steps[0].counts.sent;

const thirdOf = (third) =>
  levels(samples.slice((third * samples.length) / 3, ((third + 1) * samples.length) / 3));
const [first, middle, last] = [0, 1, 2].map(thirdOf);
const grown = Object.keys(allowedGrowth).filter((name) => !(last[name] <= first[name] * allowedGrowth[name]));
const problems = [...grown.map((name) => `${name} grew`), ...outputProblems(records)];
console.log(`${records} records, ${samples.length} faults and ${kills} kills. By third of the run:`);
console.table({ first, middle, last });
console.log(problems.length === 0 ? "Level and exact." : `${problems.join("; ")}. See ${folder}.`);
if (problems.length === 0) fs.rmSync(folder, { recursive: true });
process.exit(problems.length === 0 ? 0 : 1);
