import { availableParallelism } from "node:os";
import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    include: ["**/*.test.ts"],
    exclude: ["**/node_modules/**", "dist/**", "**/*.service.test.ts"],
    // By default one core is left free, which on a machine with two doubles the time.
    maxWorkers: Math.max(2, availableParallelism() - 1),
    testTimeout: 120_000,
    hookTimeout: 120_000,
    // Flows run against the build, on worker threads too, so Node itself has to load it.
    server: { deps: { external: [/\/dist\//, /\/\.cache\/millrace\//] } },
  },
});
