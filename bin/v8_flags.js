import { STEADY_COLLECTOR } from "./deno.js";

/** For every copy of the command line. A small nursery keeps it small. */
export const V8_FLAGS = `--v8-flags=--max-semi-space-size=8,${STEADY_COLLECTOR}`;
