/** Small, valid examples of the formats that are read, made up for tests. */
import { Buffer } from "node:buffer";
import { readFileSync } from "node:fs";
import { checksumOf } from "../datasets/nmea/checksum.ts";
import { readRinexNavigation } from "../datasets/rinex/navigation.ts";
import { saved } from "./files.ts";

export function rinexHeader(version, type, ...lines) {
  return [[`${version.padStart(9).padEnd(20)}${type}`, "RINEX VERSION / TYPE"], ...lines, [
    "",
    "END OF HEADER",
  ]]
    .map(([content, label]) => `${content.padEnd(60)}${label}\n`).join("");
}

const TYPES_3 = ["G    4 C1C L1C D1C S1C", "SYS / # / OBS TYPES"];

export const RINEX_3 = `${rinexHeader("3.04", "O", TYPES_3, ["R    1 C1C", "SYS / # / OBS TYPES"])}\
> 2022 01 01 02 00 18.0000000  0  3
G07  21000000.125   110000000.2501      -1200.500          45.000
R02  19000000.000
G03  22000000.000                         300.000
> 2022 01 01 02 00 19.0000000  0  1
G07  21000228.125   110001200.750       -1201.000          44.000
`;

/** The same, and a range on L2. Six types make each satellite take two lines. */
export const RINEX_2 = `${
  rinexHeader("2.11", "O", ["     6    L1    P2    C1    L2    D1    S1", "# / TYPES OF OBSERV"])
}\
 22  1  1  2  0 18.0000000  0  3  7R02G 3
 110000000.2501   21000003.000    21000000.125                       -1200.500
        45.000
                                  19000000.000

                                  22000000.000                         300.000

                            4  1
${"the antenna was moved".padEnd(60)}COMMENT
 22  1  1  2  0 19.0000000  0  1G07
 110001200.750                    21000228.125                       -1201.000
        44.000
`;

/** The same again. */
export const COMPACT_3 = `${"3.0                 COMPACT RINEX FORMAT".padEnd(60)}CRINEX VERS   / TYPE
${rinexHeader("3.04", "O", TYPES_3, ["R    1 C1C", "SYS / # / OBS TYPES"])}\
> 2022 01 01 02 00 18.0000000  0  3      G07R02G03

3&21000000125 3&110000000250 3&-1200500 3&45000 &&1&&&&&
3&19000000000
3&22000000000  3&300000
                    9             1         &&&&&&

228000 1200500 -500 -1000   &
`;

export const NAVIGATION = `${rinexHeader("3.04", "N")}\
G05 2022 01 01 02 00 00 1.000000000000E-04-2.000000000000E-12 0.000000000000E+00
     4.000000000000E+01-7.450000000000E+01 5.100000000000E-09 1.300000000000E+00
    -3.400000000000E-06 1.700000000000E-02 3.300000000000E-06 5.153700000000E+03
     5.256000000000E+05-1.600000000000E-07 2.300000000000E+00 3.600000000000E-07
     9.500000000000E-01 3.140000000000E+02-1.800000000000E+00-8.700000000000E-09
    -1.200000000000E-10                    2.190000000000E+03
     2.000000000000E+00 0.000000000000E+00-2.000000000000E-08 4.000000000000E+01
     5.184000000000E+05
`;

export function sampleOrbit() {
  return readRinexNavigation(saved(NAVIGATION)).ephemerides[0];
}

export function nmea(...bodies) {
  return bodies.map((body) => `$${body}*${checksumOf(body)}\r\n`).join("");
}

export const NMEA = nmea(
  "GNGGA,235959.50,3330.0000,S,07015.0000,W,1,08,1.0,500.0,M,30.0,M,,",
  "GNRMC,235959.50,A,3330.0000,S,07015.0000,W,10.0,90.0,311221,,,A",
  "GNGST,235959.50,1,1,1,0,1.5,2.5,3.5",
  "GNGGA,000000.50,3330.0000,S,07014.9967,W,1,08,2.0,500.0,M,30.0,M,,",
  "GNGGA,000001.50,3330.0000,S,07014.9934,W,0,00,99,500.0,M,30.0,M,,",
);

export const POS = `% program   : RTKLIB
%  UTC                   latitude(deg) longitude(deg)  height(m)   Q  ns   sdn(m)   sde(m)   sdu(m)  sdne(m)  sdeu(m)  sdun(m) age(s)  ratio
2022/01/01 02:00:00.000   -0.500000000    8.250000000   450.0000   1   9   3.0000   2.0000   4.0000  -1.0000   0.0000   2.0000   0.00    0.0
`;

export const DBC = `BO_ 36 MOTION: 8 ESP
 SG_ YAW : 1|10@0+ (0.25,-128) [0|0] "deg/s" X
 SG_ SPEED : 20|12@1- (0.1,0) [0|0] "km/h" X
 SG_ GEAR : 32|2@1+ (1,0) [0|3] "" X
BO_ 2147484000 PAGES: 8 ESP
 SG_ PAGE M : 0|8@1+ (1,0) [0|0] "" X
 SG_ ACCEL m1 : 8|32@1- (1,0) [0|0] "" X
CM_ SG_ 36 YAW "A comment of two lines.
 SG_ this is no signal";
VAL_ 36 GEAR 0 "D" 2 "R";
SIG_VALTYPE_ 2147484000 ACCEL : 1;
`;

export const VEHICLE = `wheelbase_m = 2.5
[signals]
yaw_rate_dps = "-YAW"
speed_mps = "0.5 * SPEED + 0.5 * MOTION.SPEED"
accel_left_mps2 = "ACCEL [g]"
reverse = "GEAR == R"
`;

/** The manual's vehicle file for the Toyota of the highway drive. */
export function manualSignalMap() {
  const manual = readFileSync(new URL("../docs/sensors.md", import.meta.url), "utf8");
  return /```toml\n(\[signals\].*?)```/s.exec(manual)[1];
}

export const CANDUMP = `(1641002400.250000) can0 024#FE0A80E902000000
(1641002400.500000) can0 00000160#000000003F
(1641002400.750000)  can0  00000160   [5]  01 00 00 00 3F
(1641002400.800000) can0 160#R
`;

export function ionMetadata(chunk, streams, block = "") {
  const tags = (fields) => Object.entries(fields).map(([tag, text]) => `<${tag}>${text}</${tag}>`).join("");
  const lump = streams.map(({ band, ...fields }) => `<stream>${tags(fields)}<band id="${band}"/></stream>`)
    .join("");
  return `<?xml version="1.0"?>
<metadata>
<lane id="a"><system id="s"/><block>${block}<chunk>${tags(chunk)}<lump>${lump}</lump></chunk></block></lane>
<system id="s"><freqbase format="MHz">4</freqbase></system>
<band id="L1"><centerfreq format="GHz">1.57542</centerfreq><translatedfreq format="kHz">420</translatedfreq></band>
<band id="L2"><centerfreq format="MHz">1227.6</centerfreq></band>
<file><url>capture.dat</url><timestamp>2022-01-01T02:00Z</timestamp><lane id="a"/></file>
</metadata>`;
}

/** `fields` are [DataView type, offset, value]. */
export function ubxFrame(type, length, fields) {
  const view = new DataView(new ArrayBuffer(length));
  for (const [kind, at, value] of fields) view[`set${kind}`](at, value, true);
  const body = [type >> 8, type & 255, length & 255, length >> 8, ...new Uint8Array(view.buffer)];
  const [a, b] = body.reduce(([a, b], byte) => [a + byte & 255, a + b + byte & 255], [0, 0]);
  return Buffer.from([0xb5, 0x62, ...body, a, b]);
}

/** `chunks` are [name, bytes, stated size]. */
export function riff(kind, ...chunks) {
  const body = chunks.flatMap(([name, bytes, size = bytes.length]) => {
    const head = Buffer.from(`${name}0000`);
    head.writeUInt32LE(size, 4);
    return [head, bytes, Buffer.alloc(bytes.length % 2)];
  });
  return Buffer.concat([Buffer.from(`${kind}\0\0\0\0WAVE`), ...body]);
}

export function words(...values) {
  return Buffer.from(Uint16Array.from(values).buffer);
}

/** Two channels at 4 MHz. */
export function wavFormat(tag, bits, ...extension) {
  return ["fmt ", words(tag, 2, 4e6, 4e6 >> 16, 0, 0, bits / 4, bits, ...extension)];
}

export const GPX = `<?xml version="1.0"?><gpx><trk><trkseg>
<trkpt lon='0' lat="0.0"><ele>10</ele><time>2022-01-01T02:00:00Z</time><sat>7</sat></trkpt>
<trkpt lat="1" lon="2"><ele>10</ele><time>2022-01-01T02:00:01Z</time><geoidheight>5</geoidheight></trkpt>
<trkpt lat="1" lon="2"/></trkseg></trk></gpx>`;

export const ASC = `date Sat Jan 01 02:00:00.000 am 2022
base hex  timestamps absolute
   0.250000 1  24              Rx   d 8 FE 0A 80 E9 02 00 00 00
   0.750000 CANFD   1 Rx        160x    1 0 5  5 01 00 00 00 3F   102203  133
`;

/** Three frames in one container that is not compressed. */
export function blf() {
  const object = (type, ...parts) => {
    const body = Buffer.concat(parts);
    return Buffer.concat([
      Buffer.from("LOBJ"),
      words(type === 10 ? 16 : 32, 1, 16 + body.length, 0, type, 0),
      body,
    ]);
  };
  const frames = [1, 2, 3].map((at) =>
    object(
      1,
      words(1, 0, 0, 0, 1000 * at, 0, 0, 0, 1, 0x800, 0x24, 0),
      Buffer.from("FE0A80E902000000", "hex"),
    )
  );
  const date = words(2022, 1, 6, 1, 2, 0, 0, 0);
  return Buffer.concat([
    Buffer.from("LOGG"),
    words(56, 0),
    Buffer.alloc(32),
    date,
    object(10, Buffer.alloc(16), ...frames),
  ]);
}

export const GNSS_LOGGER_HEADER = `# Version: v3.0.6.4 Platform: 13
# Raw,utcTimeMillis,TimeNanos,FullBiasNanos,BiasNanos,HardwareClockDiscontinuityCount,Svid,TimeOffsetNanos,State,\
ReceivedSvTimeNanos,ReceivedSvTimeUncertaintyNanos,Cn0DbHz,PseudorangeRateMetersPerSecond,\
PseudorangeRateUncertaintyMetersPerSecond,AccumulatedDeltaRangeState,AccumulatedDeltaRangeMeters,\
CarrierFrequencyHz,ConstellationType,CodeType,ChipsetElapsedRealtimeNanos
# UncalAccel,utcTimeMillis,elapsedRealtimeNanos,UncalAccelXMps2,UncalAccelYMps2,UncalAccelZMps2
# UncalGyro,utcTimeMillis,elapsedRealtimeNanos,UncalGyroXRadPerSec,UncalGyroYRadPerSec,UncalGyroZRadPerSec
# Fix,Provider,LatitudeDegrees,LongitudeDegrees,AltitudeMeters,SpeedMps,AccuracyMeters,BearingDegrees,UnixTimeMillis
`;

/** At 2190:525618, which is 02:00 UTC and 100 s after the phone started. Every signal has flown 80 ms. */
export const GNSS_LOGGER = GNSS_LOGGER_HEADER + [
  [5, 16_385, 525_617_920, 1_575_420_030, 1, "C"],
  [5, 9, 525_617_920, 1_176_450_050, 1, "Q"],
  [7, 129, 17_999_920, 1_598_062_460, 3, "C"],
  [194, 9, 525_617_920, 1_575_420_030, 4, "C"],
  [30, 9, 525_603_920, 1_561_097_980, 5, "I"],
  [11, 3072, 20, 1_575_420_030, 6, "C"],
  [9, 7, 1920, 1_575_420_030, 1, "C"],
].map(([svid, state, sentMs, hertz, system, code]) =>
  `Raw,0,5000000000,-1325037613000000000,0.0,3,${svid},0.0,${state},${sentMs}000000,10,40.5,-100,0.1,17,1000,` +
  `${hertz},${system},${code},100000000000\n`
).join("") + `Fix,GPS,47.5,8.5,450,10,3.02,90,1641002400000
Fix,NLP,47,8,450,,30,,1641002401000
NMEA,$GPGGA,020000.00,4730.0,N,00830.0,E,1,08,1.0,400.0,M,50.0,M,,,1641002400000
UncalAccel,1641002400700,100250000000,0,9.8,0
UncalGyro,1641002400700,100250000000,0,0.1,0
`;
