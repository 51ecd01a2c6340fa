const FLAGS = [
  // A larger nursery would only add to the resident size. So would a heap that grew fourfold between collections.
  "--max-semi-space-size=4",
  "--heap-growing-percent=60",
  // An epoch's garbage is small and dies young, so other threads' help, and a timer's collections, only add pauses.
  "--expose-gc",
  "--no-parallel-scavenge",
  "--no-concurrent-array-buffer-sweeping",
  "--no-memory-reducer",
];

/**
 * For every process. Deno caches the compiled code of its own modules for one set of flags only,
 * so a process with others would compile them all again, and leave the next to do the same.
 */
export const V8_FLAGS = `--v8-flags=${FLAGS.join()}`;
