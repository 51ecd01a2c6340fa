/** The real drives, read into memory. */
import { existsSync } from "node:fs";
import { openRecording } from "../datasets/open.ts";
import { inMemory } from "./drives.ts";
import { dataPath } from "./outside_data.ts";

const FILES = {
  berlin: ["Berlin_Potsdamer_Platz.obs", "brdc1580.16n"],
  highway: ["ublox_gps.obs", "fitted_not_broadcast.nav"],
  tokyo: ["rover.obs", "base.nav"],
  "mountain-view": ["Pixel5_GnssLog.21o", "hour1180.21n"],
  cardedeu: ["CARD00ESP_R_20203341240_20M_01S_MO.rnx", "CARD00ESP_R_20203340900_15H_MN.rnx"],
  kamakura: ["SEPT265G.21O", "SEPT2650.21P"],
};

export async function openDrive(name, navigation = FILES[name][1], sensorFile = "sensors.csv") {
  const [obs, nav, sensors, reference] = [FILES[name][0], navigation, sensorFile, "reference.csv"]
    .map((file) => dataPath("drives", name, file));
  return inMemory(
    await openRecording(obs, { nav: [nav], sensors: existsSync(sensors) ? sensors : undefined, reference }),
  );
}
