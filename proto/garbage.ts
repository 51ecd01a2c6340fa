/** Garbage collection at moments of our choosing. It does nothing where V8 was started without `--expose-gc`. */

const { gc } = globalThis as { gc?(options?: { type: "minor" }): void };

/**
 * For each epoch whose samples came in a message. HTTP/2 and gRPC put them in new buffers, which V8 would leave
 * until they force a full collection of 20 ms. This takes a fraction of a millisecond, and the next reuse their memory.
 */
export function freeSpentBuffers(): void {
  gc?.({ type: "minor" });
}

/** For when nobody is waiting. */
export function collectAllGarbage(): void {
  gc?.();
}
