/** Tightrope as a library: scripted experiments, and the archives that they read and write. */
export { openArchive } from "../datasets/archive/reader.ts";
export { openResults, type Results } from "../datasets/archive/results.ts";
export { writeArchive } from "../datasets/archive/writer.ts";
export type { Recording } from "../datasets/recording.ts";
export { InputError } from "../proto/errors.ts";
export type { EpochResult, Solution } from "../proto/messages.ts";
export { type Replay, replay, type ReplayOptions } from "./replay/replay.ts";
export type { Script } from "./replay/script.ts";
