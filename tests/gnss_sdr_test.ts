import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { appendFileSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { loadScenario } from "../datasets/scenarios/load.ts";
import { ecefToEnu, enuAxes, geodeticToEcef, subtract } from "../gnss/frames.ts";
import { simulate } from "../tools/simulator/simulate.ts";
import { inScratch } from "./cli.ts";
import { assertAtLeast, assertAtMost, assertNear } from "./near.ts";
import { hasProgram, testNeeding } from "./outside_data.ts";

const RATE_HZ = 2_600_000;

function configuration(prns) {
  return `[GNSS-SDR]
GNSS-SDR.internal_fs_sps=${RATE_HZ}
SignalSource.implementation=File_Signal_Source
SignalSource.filename=samples.bin
SignalSource.item_type=ibyte
SignalSource.sampling_frequency=${RATE_HZ}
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
PVT.dump_filename=pvt.dat
`;
}

/** GNSS-SDR's dump: a packed record for each fix. */
function fixesIn(bytes) {
  const RECORD_BYTES = 187;
  assert.equal(bytes.length % RECORD_BYTES, 0, "the dump's layout has changed");
  return Array.from({ length: bytes.length / RECORD_BYTES }, (_, index) => {
    const doubles = (first) =>
      [0, 1, 2].map((axis) => bytes.readDoubleLE(index * RECORD_BYTES + first + 8 * axis));
    return { towS: doubles(8)[0], ecefM: doubles(24), velocityMps: doubles(48) };
  });
}

testNeeding(
  "gnss-sdr",
  hasProgram("gnss-sdr"),
  "GNSS-SDR follows the car from the open-sky samples",
  () =>
    inScratch(async (folder) => {
      const overrides = { duration_s: 48, "front_end.rate_hz": RATE_HZ, "sky.max_satellites": 8 };
      const simulation = simulate(loadScenario("open-sky", overrides));
      for await (const { data } of simulation.samples.blocks(RATE_HZ)) {
        appendFileSync(join(folder, "samples.bin"), data);
      }
      const [{ satellites }] = simulation.truth();
      writeFileSync(join(folder, "gnss-sdr.conf"), configuration(satellites.map(({ prn }) => prn)));
      execFileSync("gnss-sdr", ["--config_file=gnss-sdr.conf", "--log_dir=.", "--keyboard=false"], {
        cwd: folder,
        stdio: "ignore",
      });

      const reference = [...simulation.reference()];
      const errors = fixesIn(readFileSync(join(folder, "pvt.dat"))).flatMap(
        ({ towS, ecefM, velocityMps }) => {
          // The ionosphere's page has come by 31 s.
          const row = (towS - simulation.start.towS) * 10;
          if (row < 310 || Math.abs(row - Math.round(row)) > 0.05) return [];
          const { position, velocityMps: { east, north, up } } = reference[Math.round(row)];
          const axes = enuAxes(position);
          const errorM = ecefToEnu(axes, subtract(ecefM, geodeticToEcef(position)));
          return [[...errorM, ...subtract(ecefToEnu(axes, velocityMps), [east, north, up])]];
        },
      );
      const mean = (of) => errors.reduce((sum, error) => sum + of(error), 0) / errors.length;
      const horizontalM = Math.sqrt(mean(([east, north]) => east ** 2 + north ** 2));
      const verticalM = Math.sqrt(mean(([, , up]) => up ** 2));
      console.log(
        `${horizontalM.toFixed(2)} m horizontal, ${verticalM.toFixed(2)} m vertical RMS`,
      );
      assertAtLeast(errors.length, 40, "records");
      assertAtMost(horizontalM, 3, "horizontal RMS");
      assertAtMost(verticalM, 4.5, "vertical RMS");
      // Its wide loops make each velocity noisy, by half a metre a second.
      for (const axis of [3, 4, 5]) assertNear(mean((error) => error[axis]), 0, 0.5, "mean velocity error");
    }),
);
