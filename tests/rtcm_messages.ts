/** RTCM 3 for tests: small messages made here, and whole streams made by RTKLIB. */
import { Buffer } from "node:buffer";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, readFileSync } from "node:fs";
import { rtcmFramesIn } from "../datasets/rtcm/frames.ts";
import { L1_HZ, LIGHT_MPS } from "../gnss/constants.ts";
import { crc24q } from "../gnss/crc24q.ts";
import { newPath } from "./files.ts";
import { eventually } from "./processes.ts";

export function framed(payload) {
  const frame = Buffer.from([0xd3, payload.length >> 8, payload.length & 255, ...payload, 0, 0, 0]);
  frame.writeUIntBE(crc24q(frame.subarray(0, -3)), frame.length - 3, 3);
  return frame;
}

/** The same bits under another number. */
export function retyped({ payload }, type) {
  return framed([type >> 4, (type & 15) << 4 | payload[1] & 15, ...payload.subarray(2)]);
}

/** `fields` are [bits, value]. */
function message(...fields) {
  const digits = fields.map(([bits, value]) =>
    BigInt.asUintN(bits, BigInt(Math.round(value))).toString(2).padStart(bits, "0")
  );
  return framed(digits.join("").match(/.{1,8}/g).map((byte) => parseInt(byte.padEnd(8, "0"), 2)));
}

export function stationMessage([xM, yM, zM], station = 0) {
  return message([12, 1005], [12, station], [10, 8], [38, 1e4 * xM], [2, 0], [38, 1e4 * yM], [2, 0], [
    38,
    1e4 * zM,
  ]);
}

/** MSM4 of the first signal. `lock` is the indicator, and the satellites are in order of `prn`. */
export function msm4Message(stamp, satellites, { type = 1074, station = 0, more = false } = {}) {
  const column = (bits, valueOf) => satellites.map((each) => [bits, valueOf(each)]);
  const ms = (metres) => 1000 * metres / LIGHT_MPS;
  const rough = ({ pseudorangeM }) => Math.round(1024 * ms(pseudorangeM));
  const phaseMs = ({ carrierPhaseCycles, pseudorangeM }) =>
    carrierPhaseCycles === undefined ? ms(pseudorangeM) : 1000 * carrierPhaseCycles / L1_HZ;
  return message(
    ...[[12, type], [12, station], [30, stamp], [1, Number(more)], [18, 0]],
    ...Array.from({ length: 64 }, (_, at) => [1, Number(satellites.some(({ prn }) => prn === at + 1))]),
    [32, 2 ** 30],
    ...column(1, () => 1),
    ...column(8, (each) => rough(each) >> 10),
    ...column(10, (each) => rough(each) & 1023),
    ...column(15, (each) => (ms(each.pseudorangeM) - rough(each) / 1024) * 2 ** 24),
    ...column(22, (each) => (phaseMs(each) - rough(each) / 1024) * 2 ** 29),
    ...column(4, ({ lock = 15 }) => lock),
    ...column(1, ({ halfCycle }) => Number(Boolean(halfCycle))),
    ...column(6, ({ cn0Dbhz = 45 }) => cn0Dbhz),
  );
}

/** `str2str` never ends by itself, so it is stopped once it has written `count` messages of the first type. */
export async function byStr2str(ubxPath, types, count, ...options) {
  const path = newPath("a.rtcm3");
  const streams = ["-in", `file://${ubxPath}#ubx`, "-out", `file://${path}#rtcm3`];
  const child = spawn("str2str", [...streams, "-msg", types.join(), ...options], { stdio: "ignore" });
  const closed = once(child, "close");
  try {
    const written = () => existsSync(path) ? rtcmFramesIn(readFileSync(path)) : [];
    await eventually(
      "str2str is done",
      () => written().filter(({ type }) => type === types[0]).length >= count,
    );
  } finally {
    child.kill();
    await closed;
  }
  return path;
}
