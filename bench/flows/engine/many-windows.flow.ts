// Nothing fires before the end of the input.

import { flow } from "millrace";
import { windowsAndTimers } from "./windows-and-timers.ts";

export default flow("many-windows", (env) => windowsAndTimers(env, Number(env.param("records"))));
