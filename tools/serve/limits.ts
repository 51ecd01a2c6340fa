/** What one session may ask of the server. docs/service.md states each of these. */
export const LIMITS = {
  /** Requests that a client may send ahead of the answers. */
  credits: 8,
  /** Requests that may pass between one epoch and the next. */
  requestsPerEpoch: 1000,
  /** Responses sent since the one whose receipt came back. */
  unreadBytes: 8e6,
  /** From the call to its first request. */
  openingS: 10,
  /** How far a free-running session may fall behind its source. */
  backlogS: 2,
  backlogBytes: 64e6,
  /** A longer break in the input is better served by a new session. */
  gapS: 600,
  /** Sensor readings, and runs of bits, that wait for the signal to reach their time. */
  heldRows: 50_000,
  /** Epochs of a base station that wait likewise. */
  heldBaseEpochs: 1000,
  /** In one call. */
  snapshots: 1000,
  raysPerSatellite: 16,
  /** East or north of a local frame's origin. */
  localFrameM: 200_000,
  bitsPerRun: 1500,
  /** A day of every system. */
  ephemerides: 20_000,
  /** Of a simulated signal, counting at least 2 bytes a sample. Sessions share the thread that makes it. */
  simulatedBytesPerS: 32e6,
} as const;
