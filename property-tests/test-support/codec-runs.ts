// `MILLRACE_SEED` draws other types, and `MILLRACE_SCALE` multiplies how many.

export function checkRuns(usual: number): { seed: number; numRuns: number } {
  return {
    seed: Number(process.env.MILLRACE_SEED ?? 1),
    numRuns: usual * Number(process.env.MILLRACE_SCALE ?? 1),
  };
}
