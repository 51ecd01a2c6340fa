import { type Ephemeris, isDated } from "../../gnss/orbit.ts";
import { bySatellite, satelliteOf, systemOf } from "../../gnss/satellite.ts";
import { retimed, toSystemTime } from "../../gnss/systems/time_scale.ts";
import { type BroadcastLeap, fullWeek, secondsBetween } from "../../gnss/time.ts";
import type { Navigation } from "../../proto/messages.ts";
import { NavigationSet } from "../navigation.ts";
import { TextFile, type Writer } from "../text/output.ts";
import { leapText } from "./leap.ts";
import { KLOBUCHAR_NAMES } from "./navigation_terms.ts";
import { NUMBER_COLUMNS, RECORD_FORMATS } from "./orbit_fields.ts";
import { firstLines, headerLine, minuteFields } from "./write_header.ts";

function scientific(value: number, width: number, decimals: number): string {
  const [mantissa, exponent] = value.toExponential(decimals).split("e");
  return `${mantissa}E${exponent[0]}${exponent.slice(1).padStart(2, "0")}`.padStart(width);
}

function header({ ephemerides, ionosphere, utc }: Navigation): string {
  let text = firstLines("N: GNSS NAV DATA", ephemerides.map((each) => systemOf(satelliteOf(each))));
  const whose = KLOBUCHAR_NAMES[ionosphere?.system as keyof typeof KLOBUCHAR_NAMES] ?? KLOBUCHAR_NAMES.gps;
  for (
    const [name, terms] of ionosphere ? Object.entries({ A: ionosphere.alpha, B: ionosphere.beta }) : []
  ) {
    text += headerLine(
      `${whose}${name} ${terms.map((term) => scientific(term, 12, 4)).join("")}`,
      "IONOSPHERIC CORR",
    );
  }
  if (utc?.reference) {
    const { week, towS } = utc.reference;
    // The week is broadcast in eight bits, and may have been heard before the date was known.
    const datedWeek = fullWeek(week, ephemerides[0]?.toe?.week ?? week, 256);
    const reference = towS.toFixed(0).padStart(7) + String(datedWeek).padStart(5);
    const terms = scientific(utc.a0S, 17, 10) + scientific(utc.a1SPerS, 16, 9);
    text += headerLine(`GPUT ${terms}${reference}`, "TIME SYSTEM CORR");
  }
  if (utc) text += headerLine(leapText(utc), "LEAP SECONDS");
  return text + headerLine("", "END OF HEADER");
}

function record(ephemeris: Ephemeris, leap?: BroadcastLeap): string {
  const satellite = satelliteOf(ephemeris);
  const system = systemOf(satellite);
  const { names, writtenCount, write } = RECORD_FORMATS[system];
  const own = retimed(ephemeris, (time) => toSystemTime(system, time, leap));
  const fields: Record<string, unknown> = { ...own, ...write(own) };
  const numbers = names.slice(0, writtenCount).map((name, at) =>
    (at % 4 === 3 ? "\n    " : "") +
    scientific(Number(fields[name.replace("?", "")] ?? 0), NUMBER_COLUMNS, 12)
  );
  const second = String(Math.floor(own.toc.towS % 60)).padStart(2, "0");
  return `${satellite} ${minuteFields(own.toc).join(" ")} ${second}${numbers.join("")}\n`;
}

/** RINEX 3.04. It writes on closing, since the header's terms may be the last to be heard. */
export function rinexNavigationWriter(path: string): Writer<Navigation> {
  const file = new TextFile(path);
  const set = new NavigationSet(path);
  return {
    write: (navigation) => set.add(navigation),
    close(): void {
      const navigation = set.whole();
      file.write(header(navigation));
      const dated = navigation.ephemerides.filter(isDated);
      dated.sort((a, b) => secondsBetween(a.toc, b.toc) || bySatellite(a, b));
      for (const orbit of dated) file.write(record(orbit, navigation.utc));
      file.close();
    },
  };
}
