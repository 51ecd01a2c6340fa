/** A base station's RTCM 3. A network may move its station, or change it, so each epoch has its own. */
import { InputError } from "../../proto/errors.ts";
import type { BaseEpoch, Ecef, GpsTime } from "../../proto/messages.ts";
import { wholeEpochs } from "../observation.ts";
import type { Recording, Series } from "../recording.ts";
import type { RtcmEpoch } from "../rtcm/decoder.ts";
import { readRtcmLog } from "../rtcm/log.ts";

function firstTime(series?: Series<{ time?: GpsTime }>): GpsTime | undefined {
  for (const { time } of series?.() ?? []) return time;
}

/** The rover gives the week, and GLONASS's channels. */
export function rtcmBase(
  path: string,
  rover: Recording & { warnings: string[] },
  given?: Ecef,
): Pick<Recording, "base" | "navigation"> {
  const { warnings, navigation } = rover;
  const near = firstTime(rover.observations) ?? rover.start;
  const log = readRtcmLog(path, warnings, { near, navigation });
  const epochs = log.epochs();
  if (!given && !log.positions.length) {
    throw new InputError(
      `${path} has no message 1005 or 1006 to say where the base is: give --base-position X,Y,Z.`,
    );
  }

  function* base(): Generator<BaseEpoch> {
    const byTime = new WeakMap<GpsTime, RtcmEpoch>();
    const noted = Iterator.from(epochs()).map((epoch) => byTime.set(epoch.time, epoch).get(epoch.time)!);
    for (const observations of wholeEpochs(noted, path, warnings)) {
      const { station, position } = byTime.get(observations.time!)!;
      // It says where it is only every ten seconds or so.
      const first = log.positions.find((each) => each.station === station);
      yield { observations, station, position: given ?? position ?? first?.position };
    }
  }
  return { base, navigation: log.navigation };
}
