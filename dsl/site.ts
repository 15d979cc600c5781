// Where a DSL call was made. Code generation asks the type checker about that place, and errors point at it.

/** A place in a file. Lines and columns count from 1. */
export interface Frame {
  readonly file: string;
  readonly line: number;
  readonly column: number;
}

/** The call itself, then the calls that led to it, as positions in the code that ran. */
export type Site = readonly Frame[];

const ownFolder = new URL("..", import.meta.url).href;
const frameLimit = 16;

export function callSite(): Site {
  const { prepareStackTrace, stackTraceLimit } = Error;
  const holder: { stack?: NodeJS.CallSite[] } = {};
  try {
    Error.prepareStackTrace = (_error, calls) => calls;
    Error.stackTraceLimit = frameLimit;
    Error.captureStackTrace(holder);
    return (holder.stack ?? []).map(frameOf).filter(isUsers);
  } finally {
    Error.prepareStackTrace = prepareStackTrace;
    Error.stackTraceLimit = stackTraceLimit;
  }
}

function frameOf(call: NodeJS.CallSite): Frame {
  return {
    file: call.getFileName() ?? "",
    line: call.getLineNumber() ?? 0,
    column: call.getColumnNumber() ?? 0,
  };
}

function isUsers({ file }: Frame): boolean {
  return file !== "" && !file.startsWith("node:") && !file.startsWith(ownFolder);
}
