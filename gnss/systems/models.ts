import { type Identity, satelliteOf, type System, systemOf } from "../satellite.ts";
import { BEIDOU } from "./beidou.ts";
import { GALILEO } from "./galileo.ts";
import { GLONASS } from "./glonass.ts";
import { GPS } from "./gps.ts";
import type { SystemModel } from "./model.ts";
import { QZSS } from "./qzss.ts";

export const MODELS: Record<System, SystemModel> = {
  gps: GPS,
  galileo: GALILEO,
  beidou: BEIDOU,
  glonass: GLONASS,
  qzss: QZSS,
};

export function modelOf(record: Identity): SystemModel {
  return record.satellite ? MODELS[systemOf(satelliteOf(record))] : GPS;
}
