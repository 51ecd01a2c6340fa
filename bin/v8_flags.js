const FLAGS = [
  // Deno caches what is compiled as a module loads. So all of it is, and a first fix does not wait for the compiler.
  "--no-lazy",
  "--no-flush-bytecode",
  // A larger nursery would only add to the resident size. So would a heap that grew fourfold between collections.
  "--max-semi-space-size=4",
  "--heap-growing-percent=60",
  // Loading the program would otherwise set off the first full collections.
  "--initial-old-space-size=36",
  // Objects that were made old would hold each epoch's samples until a full collection, and so force one every second.
  "--no-allocation-site-pretenuring",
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
