/** Cuts a stream's chunks into pieces of whole lines or whole frames. */
import { InputError } from "../../proto/errors.ts";
import { joinBytes } from "../text/bytes.ts";
import { type Line, LineCutter } from "../text/lines.ts";
import { type Frame, framesIn } from "../ubx/frames.ts";
import type { Chunk } from "./stream.ts";

export type Warn = (message: string) => void;

/** With no chunk, it gives what is left at the stream's end. A record that a break cut in two is dropped. */
export type Cut<Row> = (chunk?: Chunk) => Row[];

export function cutIntoLines(name: string, warn: Warn): Cut<Line> {
  const [cutter, decoder] = [new LineCutter(name), new TextDecoder()];
  return (chunk) => {
    try {
      if (!chunk) return cutter.finish();
      if (chunk.afterBreak) cutter.finish();
      return cutter.cut(decoder.decode(chunk.bytes, { stream: true }));
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      warn(error.message);
      return [];
    }
  };
}

export function cutIntoFrames(name: string, warn: Warn): Cut<Frame> {
  let rest: Uint8Array = new Uint8Array();
  const onDamage = (): void => warn(`${name}: UBX frames that are damaged or cut off are left out.`);
  return (chunk) => {
    const bytes = chunk?.afterBreak ? chunk.bytes : joinBytes(rest, chunk?.bytes ?? new Uint8Array());
    const frames: Frame[] = [];
    const found = framesIn(bytes, !chunk, onDamage);
    let next = found.next();
    for (; !next.done; next = found.next()) frames.push(next.value);
    rest = bytes.subarray(next.value);
    return frames;
  };
}
