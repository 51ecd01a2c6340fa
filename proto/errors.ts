/**
 * The user's input or call is at fault, and the message says what to change.
 * It keeps its kind across processes: exit status 2, or INVALID_ARGUMENT over gRPC.
 */
export class InputError extends Error {
  /** Tells it from other errors where `instanceof` cannot. */
  override name = "InputError";
}
