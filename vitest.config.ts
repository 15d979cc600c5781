import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    include: ["**/*.test.ts"],
    exclude: ["**/node_modules/**", "dist/**", "**/*.service.test.ts"],
    testTimeout: 120_000,
    hookTimeout: 120_000,
    // Flows run against the build, on worker threads too, so Node itself has to load it.
    server: { deps: { external: [/\/dist\//, /\/\.cache\/millrace\//] } },
  },
});
