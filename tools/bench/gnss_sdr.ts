/** GNSS-SDR as a peer. It is told which satellites are up, which spares it a search of the whole sky. */
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { ecefToEnu, ecefToGeodetic, enuAxes, type Vector3 } from "../../gnss/frames.ts";
import { type GpsTime, nearestWithTow } from "../../gnss/time.ts";
import { Solution } from "../../proto/messages.ts";
import type { Signal } from "./signal.ts";
import { type Cost, timed } from "./timed.ts";

const DUMP_FILE = "pvt.dat";
/** The dump has a packed record for each fix. */
const RECORD = { bytes: 187, towS: 8, positionM: 24, velocityMps: 48 };

type Input = Pick<Signal, "path" | "rateHz" | "prns">;

/** No filter and no resampler, which would only add to its cost, and loops wide enough for a car. */
function configuration({ path, rateHz, prns }: Input): string {
  return `[GNSS-SDR]
GNSS-SDR.internal_fs_sps=${rateHz}
SignalSource.implementation=File_Signal_Source
SignalSource.filename=${path}
SignalSource.item_type=ibyte
SignalSource.sampling_frequency=${rateHz}
SignalConditioner.implementation=Signal_Conditioner
DataTypeAdapter.implementation=Ibyte_To_Complex
InputFilter.implementation=Pass_Through
Resampler.implementation=Pass_Through
Channels_1C.count=${prns.length}
Channels.in_acquisition=${prns.length}
${prns.map((prn, channel) => `Channel${channel}.satellite=${prn}`).join("\n")}
Acquisition_1C.implementation=GPS_L1_CA_PCPS_Acquisition
Acquisition_1C.item_type=gr_complex
Acquisition_1C.pfa=0.0001
Acquisition_1C.doppler_max=6000
Acquisition_1C.doppler_step=100
Acquisition_1C.coherent_integration_time_ms=2
Acquisition_1C.blocking=true
Tracking_1C.implementation=GPS_L1_CA_DLL_PLL_Tracking
Tracking_1C.item_type=gr_complex
Tracking_1C.pll_bw_hz=35
Tracking_1C.dll_bw_hz=1.5
Tracking_1C.enable_fll_pull_in=true
Tracking_1C.pull_in_time_s=2
TelemetryDecoder_1C.implementation=GPS_L1_CA_Telemetry_Decoder
Observables.implementation=Hybrid_Observables
PVT.implementation=RTKLIB_PVT
PVT.positioning_mode=Single
PVT.iono_model=Broadcast
PVT.trop_model=Saastamoinen
PVT.elevation_mask=10
PVT.output_rate_ms=100
PVT.output_enabled=false
PVT.dump=true
PVT.dump_mat=false
PVT.dump_filename=${DUMP_FILE}
`;
}

function fixesIn(path: string, near: GpsTime): Solution[] {
  if (!existsSync(path)) return [];
  const bytes = readFileSync(path);
  if (bytes.length % RECORD.bytes) {
    throw new Error("this gnss-sdr writes its fixes in a layout that is not known here.");
  }
  return Array.from({ length: bytes.length / RECORD.bytes }, (_, index) => {
    const double = (at: number): number => bytes.readDoubleLE(index * RECORD.bytes + at);
    const vector = (at: number): Vector3 => [double(at), double(at + 8), double(at + 16)];
    const position = ecefToGeodetic(vector(RECORD.positionM));
    const [east, north, up] = ecefToEnu(enuAxes(position), vector(RECORD.velocityMps));
    const time = nearestWithTow(double(RECORD.towS), near);
    return Solution.fromPartial({ time, position, velocityMps: { east, north, up } });
  });
}

/** Works in `folder`, on a `ci8` file that starts near `start`. */
export async function runGnssSdr(
  input: Input,
  start: GpsTime,
  folder: string,
  abort: AbortSignal = new AbortController().signal,
): Promise<{ cost: Cost; fixes: Solution[] }> {
  writeFileSync(join(folder, "gnss-sdr.conf"), configuration(input));
  const cost = await timed(
    ["gnss-sdr", "--config_file=gnss-sdr.conf", "--log_dir=.", "--keyboard=false"],
    folder,
    abort,
  );
  return { cost, fixes: fixesIn(join(folder, DUMP_FILE), start) };
}
