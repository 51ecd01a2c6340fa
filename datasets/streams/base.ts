/** A base station's RTCM 3 or UBX, as it arrives. A network may be silent at first, so no head tells which it is. */
import { isNearGround, type Vector3 } from "../../gnss/frames.ts";
import { mergedNavigation } from "../../gnss/message.ts";
import type { Ecef, GpsTime } from "../../proto/messages.ts";
import { fixedIn, surveyedIn } from "../base/ubx.ts";
import { withoutMeasurements } from "../rtcm/msm.ts";
import type { Frame } from "../ubx/frames.ts";
import { type Cut, cutIntoFrames, type Warn } from "./cutting.ts";
import { rangeReader } from "./receiver.ts";
import { type RtcmNews, RtcmStream } from "./rtcm.ts";
import type { Chunk } from "./stream.ts";

export class BaseStream {
  readonly rtcm: RtcmStream;
  readonly #name: string;
  readonly #warn: Warn;
  readonly #given?: Ecef;
  readonly #cutUbx: Cut<Frame>;
  readonly #readRanges: ReturnType<typeof rangeReader>;
  /** A u-blox base may send both. The first to bring measurements is kept to, so that the phases follow on. */
  #format?: "rtcm" | "ubx";
  #hasUbx = false;
  #surveyedM?: Vector3;
  #firstFixM?: Vector3;

  /** `near` is the rover's time, and `given` the position that the user gave. */
  constructor(name: string, near: GpsTime, warn: Warn, given?: Ecef) {
    this.rtcm = new RtcmStream(name, near, warn);
    this.#name = name;
    this.#warn = warn;
    this.#given = given;
    // Either format's bytes may look like the start of the other's frames.
    this.#cutUbx = cutIntoFrames(name, (message) => this.#format === "ubx" && warn(message));
    this.#readRanges = rangeReader(name, warn, near);
  }

  /** Why it has given no epoch, as a sentence. Undefined once it has. */
  get lack(): string | undefined {
    if (this.#format) return undefined;
    if (this.rtcm.types.size) return `${this.#name} sends ${withoutMeasurements(this.rtcm.types)}`;
    if (this.#hasUbx) {
      return `${this.#name} sends no measurement, which a base needs. Turn on RXM-RAWX, or MSM4 or MSM7.`;
    }
    return `${this.#name} sends neither RTCM 3 nor UBX. A serial port may need --baud, and RINEX must be a file.`;
  }

  /** With no chunk, the stream has ended. */
  newsIn(chunk?: Chunk): RtcmNews {
    const rtcm = this.rtcm.newsIn(chunk);
    if (rtcm.epochs.length) this.#format ??= "rtcm";
    const { epochs, navigation } = this.#format === "rtcm" ? rtcm : this.#ubxIn(chunk, rtcm);
    return {
      epochs: epochs.map((epoch) => ({ ...epoch, position: this.#given ?? epoch.position })),
      navigation,
    };
  }

  #ubxIn(chunk: Chunk | undefined, rtcm: RtcmNews): RtcmNews {
    const frames = this.#cutUbx(chunk);
    for (const frame of frames) {
      const [surveyedM, fixM] = [surveyedIn(frame), fixedIn(frame)].map((m) =>
        m && isNearGround(m) ? m : undefined
      );
      this.#surveyedM = surveyedM ?? this.#surveyedM;
      this.#firstFixM ??= fixM;
      this.#hasUbx = true;
    }
    const read = this.#readRanges(frames);
    const all = read.flatMap(({ observations }) => observations ?? []);
    if (all.length) this.#format ??= "ubx";
    return {
      epochs: all.map((observations) => ({ observations, station: 0, position: this.#ubxPosition() })),
      navigation: mergedNavigation([rtcm, ...read].flatMap(({ navigation }) => navigation ?? [])),
    };
  }

  /** A mean of its fixes would move with every epoch, and the track with it. */
  #ubxPosition(): Ecef | undefined {
    const ownM = this.#surveyedM ?? this.#firstFixM;
    const known = this.#given ?? this.rtcm.decoder.latestPosition;
    if (known || !ownM) return known;
    this.#warn(
      `${this.#name}: the base is taken to be where its own ${
        this.#surveyedM ? "survey" : "first fix"
      } put it. ` +
        "The track is as far off as that is: give --base-position X,Y,Z.",
    );
    return { xM: ownM[0], yM: ownM[1], zM: ownM[2] };
  }
}
