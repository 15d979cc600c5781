// Runs a benchmark that is written in TypeScript, which Node 20 cannot load by itself:
//   node bench/run.js ENTRY [ARGS...]
import { mkdirSync, readFileSync, rmSync } from "node:fs";
import { resolve } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { build } from "esbuild";

const [entry] = process.argv.splice(2, 1);
if (entry === undefined) {
  console.error("Usage: node bench/run.js ENTRY [ARGS...]");
  process.exit(2);
}

/** Modules find files beside themselves, so each keeps its own address inside the bundle. */
const ownAddress = {
  name: "own-address",
  setup(bundler) {
    bundler.onLoad({ filter: /\.ts$/ }, ({ path }) => {
      const address = JSON.stringify(pathToFileURL(path).href);
      return { contents: readFileSync(path, "utf8").replaceAll("import.meta.url", address), loader: "ts" };
    });
  },
};

// Inside the project, so that the bundle finds the project's packages.
const folder = fileURLToPath(new URL("../.scratch/bench/", import.meta.url));
const bundle = resolve(folder, `entry-${process.pid}.js`);
mkdirSync(folder, { recursive: true });
process.on("exit", () => rmSync(bundle, { force: true }));

await build({
  entryPoints: [resolve(entry)],
  outfile: bundle,
  bundle: true,
  packages: "external",
  // tsconfig.json would lead these to the sources, and worker threads need the build.
  external: ["millrace", "millrace/*"],
  platform: "node",
  format: "esm",
  target: "node20",
  sourcemap: "inline",
  plugins: [ownAddress],
});
process.setSourceMapsEnabled(true);
await import(pathToFileURL(bundle).href);
