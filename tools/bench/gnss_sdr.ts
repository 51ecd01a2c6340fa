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

/** Its name for each system's signal, and what that signal's blocks are told. */
const SIGNALS = {
  gps: {
    name: "1C",
    acquisition: {
      implementation: "GPS_L1_CA_PCPS_Acquisition",
      doppler_step: 100,
      coherent_integration_time_ms: 2,
    },
    tracking: { implementation: "GPS_L1_CA_DLL_PLL_Tracking", pll_bw_hz: 35, dll_bw_hz: 1.5 },
    decoder: "GPS_L1_CA_Telemetry_Decoder",
  },
  galileo: {
    name: "1B",
    acquisition: { implementation: "Galileo_E1_PCPS_Ambiguous_Acquisition", doppler_step: 50 },
    tracking: {
      implementation: "Galileo_E1_DLL_PLL_VEML_Tracking",
      track_pilot: true,
      pll_bw_hz: 20,
      dll_bw_hz: 1,
      fll_bw_hz: 10,
    },
    decoder: "Galileo_E1B_Telemetry_Decoder",
  },
};

/** The PRNs are of one system, which is GPS unless it is given. */
type Input = Pick<Signal, "path" | "rateHz" | "prns"> & { system?: keyof typeof SIGNALS };

function lines(block: string, settings: Record<string, string | number | boolean>): string {
  return Object.entries(settings).map(([key, value]) => `${block}.${key}=${value}`).join("\n");
}

/** No filter and no resampler, which would only add to its cost, and loops wide enough for a car. */
function configuration({ path, rateHz, prns, system = "gps" }: Input): string {
  const { name, acquisition, tracking, decoder } = SIGNALS[system];
  const common = { item_type: "gr_complex" };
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
Channels_${name}.count=${prns.length}
Channels.in_acquisition=${prns.length}
${prns.map((prn, channel) => `Channel${channel}.satellite=${prn}`).join("\n")}
${lines(`Acquisition_${name}`, { ...common, ...acquisition, pfa: 0.0001, doppler_max: 6000, blocking: true })}
${lines(`Tracking_${name}`, { ...common, ...tracking, enable_fll_pull_in: true, pull_in_time_s: 2 })}
TelemetryDecoder_${name}.implementation=${decoder}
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
