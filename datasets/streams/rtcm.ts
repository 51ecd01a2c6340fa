/** RTCM 3 as it arrives. */
import type { BaseEpoch, Ephemeris, GpsTime, Navigation } from "../../proto/messages.ts";
import { wholeEpochs } from "../observation.ts";
import { RtcmDecoder } from "../rtcm/decoder.ts";
import { RtcmCutter } from "../rtcm/frames.ts";
import type { Warn } from "./cutting.ts";
import type { Chunk } from "./stream.ts";

export interface RtcmNews {
  epochs: BaseEpoch[];
  navigation?: Navigation;
}

export class RtcmStream {
  readonly decoder: RtcmDecoder;
  /** Of the messages so far. */
  readonly types = new Set<number>();
  readonly #cutter = new RtcmCutter();
  readonly #name: string;
  readonly #warn: Warn;

  constructor(name: string, near: GpsTime, warn: Warn) {
    this.decoder = new RtcmDecoder(near, (predicate) => warn(`${name} ${predicate}`));
    this.#name = name;
    this.#warn = warn;
  }

  /** With no chunk, the stream has ended. */
  newsIn(chunk?: Chunk): RtcmNews {
    const before = chunk?.afterBreak ? this.newsIn() : undefined;
    const ephemerides: Ephemeris[] = before?.navigation?.ephemerides ?? [];
    const decoded = this.#cutter.cut(chunk?.bytes).flatMap((frame) => {
      this.types.add(frame.type);
      const ephemeris = this.decoder.ephemerisIn(frame);
      if (ephemeris) ephemerides.push(ephemeris);
      return this.decoder.epochsIn(frame);
    });
    if (!chunk) decoded.push(...this.decoder.finish());
    if (this.#cutter.damaged) {
      this.#warn(`${this.#name}: RTCM frames that are damaged or cut off are left out.`);
    }
    const epochs = decoded.flatMap(({ station, position, ...epoch }) =>
      [...wholeEpochs([epoch], this.#name, [])].map((observations) => ({ observations, station, position }))
    );
    return {
      epochs: [...before?.epochs ?? [], ...epochs],
      navigation: ephemerides.length ? { ephemerides } : undefined,
    };
  }
}
