// Flink in a JVM that stays warm from job to job. It is suspended in between, so that it takes nothing from
// the other engine. Main.java measures each job from its submission to its end.

import { type ChildProcessWithoutNullStreams, execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import type { Cost, Engine, Params } from "./engine.ts";
import { emptyFolder, project } from "./folders.ts";

const maven = join(project, "bench", "flink");
const target = join(maven, "target");
const jvmFlags = [
  "-XX:+UseParallelGC",
  "-Xmx4g",
  "--add-opens=java.base/java.util=ALL-UNNAMED",
  "--add-opens=java.base/java.lang=ALL-UNNAMED",
  "-Djava.net.preferIPv4Stack=true",
  "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn",
  // Its warnings about metric names would push the cause of a failure out of the log.
  "-Dorg.slf4j.simpleLogger.log.org.apache.flink.metrics=error",
];

export const flinkWarmUpShare = 0.25;

/** Does nothing unless a source has changed. */
export function buildFlinkJobs(): void {
  const stamp = join(target, "built");
  const sources = readdirSync(join(maven, "src"), { recursive: true, encoding: "utf8" });
  const files = [join(maven, "pom.xml"), ...sources.map((name) => join(maven, "src", name))];
  if (existsSync(stamp) && files.every((file) => statSync(file).mtimeMs < statSync(stamp).mtimeMs)) return;
  rmSync(target, { recursive: true, force: true });
  const goals = ["compile", "dependency:copy-dependencies", "-DincludeScope=runtime"];
  execFileSync("mvn", ["-B", "-q", ...goals], { cwd: maven, stdio: "inherit" });
  writeFileSync(stamp, "");
}

export class Flink implements Engine {
  readonly name = "flink";
  readonly warmUpShare = flinkWarmUpShare;
  readonly #jvm: ChildProcessWithoutNullStreams;
  readonly #answers: AsyncIterator<string>;
  readonly #closed: Promise<unknown>;
  readonly #kill = (): void => void this.#jvm.kill("SIGKILL");
  #log = "";

  constructor(slots: number) {
    const temporary = emptyFolder("flink");
    const classPath = `${join(target, "classes")}:${join(target, "dependency", "*")}`;
    const program = ["-cp", classPath, "bench.Main", String(slots), temporary];
    this.#jvm = spawn("java", [...jvmFlags, `-Djava.io.tmpdir=${temporary}`, ...program]);
    this.#closed = once(this.#jvm, "close");
    this.#answers = createInterface(this.#jvm.stdout)[Symbol.asyncIterator]();
    this.#jvm.stderr.on("data", (text) => {
      this.#log += text;
    });
    process.once("exit", this.#kill);
  }

  async run({ name }: { name: string }, parallelism: number, params: Params): Promise<Cost> {
    const job = { workload: name, parallelism, state: emptyFolder("state"), ...params };
    this.#jvm.kill("SIGCONT");
    this.#jvm.stdin.write(`${JSON.stringify(job)}\n`);
    const answer = await this.#answers.next();
    if (answer.done) {
      await this.#closed;
      const ending = this.#jvm.signalCode ?? `status ${this.#jvm.exitCode}`;
      throw new Error(`Flink ended with ${ending} on ${name}:\n${this.#log.slice(-8000)}`);
    }
    this.#jvm.kill("SIGSTOP");
    const status = readFileSync(`/proc/${this.#jvm.pid}/status`, "utf8");
    return { ...JSON.parse(answer.value), peakBytes: Number(/VmHWM:\s*(\d+)/.exec(status)?.[1]) * 1024 };
  }

  async close(): Promise<void> {
    process.off("exit", this.#kill);
    this.#kill();
    await this.#closed;
  }
}
