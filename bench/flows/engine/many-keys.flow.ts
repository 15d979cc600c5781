// Visits every key in a scattered order, and then one in a hundred again, which fails if it has lost its value.

import { flow, generate } from "millrace";
import { digest } from "../digest.ts";

export default flow("many-keys", (env) => {
  const keys = Number(env.param("records"));
  const visitAt = (index: number): { key: string; visits: number; again: boolean } => {
    const again = index >= keys;
    return {
      key: `user-${Math.imul(again ? (index - keys) * 100 : index, 0x9e3779b1) >>> 0}`,
      visits: 1,
      again,
    };
  };
  env
    .from(generate(visitAt, { count: keys + Math.floor(keys / 100) }))
    .keyBy(({ key }) => key)
    .reduce((kept, visit) => ({ ...visit, visits: kept.visits + 1 }))
    .filter(({ key, visits, again }) => {
      if (again && visits !== 2) throw new Error(`${key} has lost its value.`);
      return !again;
    })
    .to(digest(env.param("output"), ({ visits }) => visits));
});
