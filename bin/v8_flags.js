/** For every copy of the command line. A small nursery keeps it small, and `serve` collects garbage when idle. */
export const V8_FLAGS = "--v8-flags=--max-semi-space-size=8,--expose-gc";
