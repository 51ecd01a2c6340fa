/** The ephemerides, ionosphere and UTC terms of a RINEX 2, 3 or 4 navigation file. */
import { type Ephemeris, isPossibleEphemeris } from "../../gnss/orbit.ts";
import { satelliteNumbered, systemWithLetter } from "../../gnss/satellite.ts";
import { InputError } from "../../proto/errors.ts";
import type { Navigation } from "../../proto/messages.ts";
import { NavigationSet } from "../navigation.ts";
import { warn } from "../text/lines.ts";
import { Cursor, CutOff, type Version } from "./cursor.ts";
import { Damage } from "./damage.ts";
import { continuesRecord, readEphemeris } from "./navigation_record.ts";
import { NavigationTerms } from "./navigation_terms.ts";
import { RECORD_FORMATS } from "./orbit_fields.ts";

/** Version 2 has a type of file for each system, and its records have no letter. */
const LETTER_OF_TYPE: Record<string, string> = { N: "G", G: "R", E: "E", L: "E", J: "J", C: "C", H: "S" };

/** Undefined for a record of terms, or of a system or message that is not read. */
function readRecord(cursor: Cursor, version: Version, terms: NavigationTerms): Ephemeris | undefined {
  if (version.major === 4) {
    const [, kind, letter, message] =
      /^ *> *(\w+) +([A-Z])[ \d]{0,2} +(\w+)/.exec(cursor.line.text.toUpperCase()) ?? [];
    const system = systemWithLetter(letter);
    if (!system || !RECORD_FORMATS[system].messages.includes(message) && message !== "D1D2") return undefined;
    if (kind !== "EPH") return void terms.readRecord(cursor, kind, system);
    cursor.need(true);
  }
  const { text } = cursor.line;
  const [, letter, digits] = /^ *([A-Z]?) ?(\d+) /.exec(text.toUpperCase()) ?? [];
  if (!digits) throw cursor.fault("the first line of a record, with a satellite such as G07", text);
  const system = systemWithLetter(
    letter || (version.type === "N" && version.system || LETTER_OF_TYPE[version.type]),
  );
  const satellite = system && satelliteNumbered(system, Number(digits));
  return satellite ? readEphemeris(cursor, satellite, letter ? 4 : 3, terms.leap) : undefined;
}

/** Files that were joined end to end have a header each. */
function* readRecords(cursor: Cursor, terms: NavigationTerms, damage: Damage): Generator<Ephemeris> {
  let version: Version | undefined;
  for (let text = cursor.nextFilled(); text !== undefined; text = cursor.nextFilled()) {
    if (!version || cursor.headerColumn() >= 0) {
      cursor.putBack(cursor.headerColumn());
      version = cursor.version();
      if (!(version.type in LETTER_OF_TYPE)) {
        throw cursor.error("this RINEX file does not hold navigation data.");
      }
      terms.readHeader(cursor, (fault) => damage.note(fault, "line"));
    } else if (!continuesRecord(text)) {
      const held = version;
      const ephemeris = damage.attempt("record", () => readRecord(cursor, held, terms));
      if (ephemeris && isPossibleEphemeris(ephemeris)) yield ephemeris;
      else if (ephemeris) damage.note(cursor.error("the numbers are no satellite's orbit."), "record");
    }
  }
}

export function readRinexNavigation(path: string, warnings: string[] = []): Navigation {
  using cursor = new Cursor(path);
  const set = new NavigationSet(path);
  const terms = new NavigationTerms();
  const damage = new Damage(path, warnings);
  try {
    for (const ephemeris of readRecords(cursor, terms, damage)) set.add({ ephemerides: [ephemeris] });
  } catch (error) {
    if (!(error instanceof CutOff)) throw error;
    warn(warnings, `${path}:${cursor.line.number}: the last record is cut off, and was left out.`);
  }
  const { ephemerides } = set.whole();
  const toe = ephemerides[0]?.toe;
  if (!toe) {
    throw damage.first ??
      new InputError(`${path} holds no ephemeris of GPS, Galileo, BeiDou, GLONASS or QZSS.`);
  }
  return { ephemerides, ionosphere: terms.ionosphere(), utc: terms.utc(toe) };
}
