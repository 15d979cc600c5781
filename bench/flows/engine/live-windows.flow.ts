// The watermark advances with every record, while a million windows and a million timers wait.

import { flow } from "millrace";
import { windowsAndTimers } from "./windows-and-timers.ts";

export default flow("live-windows", (env) => windowsAndTimers(env, 1_000_000));
