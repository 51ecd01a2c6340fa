/** The car's sensors as they arrive, through the readers of their files. */
import { InputError } from "../../proto/errors.ts";
import type { SensorReading } from "../../proto/messages.ts";
import { readCanSensors } from "../can/sensors.ts";
import { readMappedCsv } from "../csv/mapped.ts";
import { wrongKind } from "../kinds.ts";
import { checkDbc } from "../open_sensors.ts";
import { kindOfHead } from "../recognise.ts";
import type { Series } from "../recording.ts";
import { type Line, streamedLines } from "../text/lines.ts";
import type { Pieces } from "../text/pieces.ts";
import { fixTime } from "../ubx/fixes.ts";
import { type Frame, streamedFrames, UBX } from "../ubx/frames.ts";
import { readUbxSensors } from "../ubx/sensors.ts";
import type { Car } from "../vehicle.ts";
import { type Cut, cutIntoFrames, cutIntoLines, type Warn } from "./cutting.ts";
import type { Head } from "./head.ts";

/** ESF-MEAS is dated by so many fixes. */
const DATING_FIXES = 3;
const MOST_UNDATED_FRAMES = 5000;

export interface ArrivedReadings {
  readings: SensorReading[];
  atS: number;
}

type Read<Row> = (piece: Row[]) => SensorReading[];

/** Opens a reader on the first piece, whose faults end the run. After that, a bad record costs only itself. */
function pieceReader<Row>(
  name: string,
  pieces: Pieces<Row>,
  first: Row[],
  open: (warnings: string[]) => Series<SensorReading>,
  warn: Warn,
): Read<Row> {
  const warnings: string[] = [];
  using _ = pieces.lend(name, first);
  const series = open(warnings);
  function read(piece: Row[]): SensorReading[] {
    try {
      using _ = pieces.lend(name, piece);
      return [...series()];
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      if (piece.length > 1) {
        return [piece.slice(0, piece.length >> 1), piece.slice(piece.length >> 1)].flatMap(read);
      }
      warn(`${error.message} That record was left out, as are any more like it.`);
      return [];
    } finally {
      for (const warning of warnings.splice(0)) warn(warning);
    }
  }
  return (piece) => piece.length ? read(piece) : [];
}

/** Frames are held until there are fixes to date them by. */
export function ubxSensorReader(name: string, warn: Warn, wheelTickM?: number): Read<Frame> {
  let held: Frame[] = [];
  let read: Read<Frame> | undefined;
  return (frames) => {
    if (read) return read(frames);
    held = [...held.slice(-MOST_UNDATED_FRAMES), ...frames];
    const first = held.findIndex(({ type }) => type === UBX.esfMeas);
    if (first < 0 || held.slice(first).filter(fixTime).length < DATING_FIXES) return [];
    read = pieceReader(
      name,
      streamedFrames,
      held,
      (warnings) => readUbxSensors(name, warnings, wheelTickM),
      warn,
    );
    return read(held.splice(0));
  };
}

async function* arriving<Row>(
  first: ArrivedReadings,
  head: Head,
  cut: Cut<Row>,
  read: Read<Row>,
): AsyncIterable<ArrivedReadings> {
  yield first;
  for await (const chunk of head.rest) yield { readings: read(cut(chunk)), atS: chunk.atS };
  yield { readings: read(cut()), atS: Infinity };
}

export async function sensorStream(
  name: string,
  head: Head,
  { dbc, car }: { dbc?: string; car?: Car },
  warn: Warn,
): Promise<AsyncIterable<ArrivedReadings>> {
  const kind = kindOfHead(head.bytes, name);
  const atS = head.chunks[head.chunks.length - 1].atS;
  if (dbc && kind !== "candump") warn(`--dbc is not used, since ${name} is not a CAN log.`);
  if (kind === "ubx") {
    const [cut, read] = [cutIntoFrames(name, warn), ubxSensorReader(name, warn, car?.wheelTickM)];
    return arriving({ readings: read(head.chunks.flatMap((chunk) => cut(chunk))), atS }, head, cut, read);
  }
  let open = (warnings: string[]): Series<SensorReading> => readMappedCsv(name, car, warnings);
  if (kind === "candump") {
    if (!dbc) throw new InputError(`${name} is a CAN log. Say what its frames mean with --dbc.`);
    await checkDbc(dbc);
    open = (warnings) => readCanSensors(name, kind, dbc, car ?? { vehicle: {} }, warnings).readings;
  } else if (kind !== "text" && kind !== "toml") {
    throw wrongKind(name, kind, "a stream of sensors, as CSV, candump -L or UBX");
  }
  const cut = cutIntoLines(name, warn);
  const lines: Line[] = head.chunks.flatMap((chunk) => cut(chunk));
  const read = pieceReader(name, streamedLines, lines, open, warn);
  return arriving({ readings: read(lines), atS }, head, cut, read);
}
