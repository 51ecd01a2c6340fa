/** An epoch's garbage is small and dies young, so other threads' help, and a timer's collections, only add pauses. */
export const STEADY_COLLECTOR =
  "--expose-gc,--no-parallel-scavenge,--no-concurrent-array-buffer-sweeping,--no-memory-reducer";

/** For every copy of the command line. A small nursery keeps it small. */
export const V8_FLAGS = `--v8-flags=--max-semi-space-size=8,${STEADY_COLLECTOR}`;
