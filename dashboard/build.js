// Bundles the dashboard into dist/dashboard/, from where the port serves it.

import { readFileSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { buildSync } from "esbuild";

const from = (path) => fileURLToPath(new URL(path, import.meta.url));

buildSync({
  absWorkingDir: from("."),
  entryPoints: { app: "main.tsx", index: "index.html", icon: "icon.svg" },
  loader: { ".html": "copy", ".svg": "copy" },
  outdir: from("../dist/dashboard"),
  bundle: true,
  minify: true,
  format: "esm",
  target: ["es2022", "chrome111", "firefox115", "safari16.4"],
  logLevel: "warning",
});

const bundled = ["preact", "uplot", "@dagrejs/dagre", "@dagrejs/graphlib"];
const licenses = bundled.map((name) => `${name}\n\n${readFileSync(from(`../node_modules/${name}/LICENSE`))}`);
writeFileSync(from("../dist/dashboard/LICENSES.txt"), licenses.join("\n\n"));
