import { fullWeek, secondsBetween } from "../../gnss/time.ts";
import type { Ephemeris, Navigation } from "../../proto/messages.ts";
import { NavigationSet } from "../navigation.ts";
import { TextFile, type Writer } from "../text/output.ts";
import { NUMBER_COLUMNS, ORBIT_FIELDS, type OrbitFields } from "./orbit_fields.ts";
import { firstLines, headerLine, minuteFields } from "./write_header.ts";

/** The standard's value for a time of transmission that is not known. */
const UNKNOWN_SENT_S = 0.9999e9;

function scientific(value: number, width: number, decimals: number): string {
  const [mantissa, exponent] = value.toExponential(decimals).split("e");
  return `${mantissa}E${exponent[0]}${exponent.slice(1).padStart(2, "0")}`.padStart(width);
}

function header({ ephemerides, ionosphere, utc }: Navigation): string {
  let text = firstLines("N: GNSS NAV DATA");
  for (
    const [name, terms] of ionosphere ? Object.entries({ GPSA: ionosphere.alpha, GPSB: ionosphere.beta }) : []
  ) {
    text += headerLine(
      `${name} ${terms.map((term) => scientific(term, 12, 4)).join("")}`,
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
  if (utc) text += headerLine(String(utc.leapS).padStart(6), "LEAP SECONDS");
  return text + headerLine("", "END OF HEADER");
}

function record(orbit: Ephemeris): string {
  const { week, towS: toeS } = orbit.toe!;
  const fields: OrbitFields = { ...orbit, week, toeS, l2Codes: 0, l2Flag: 0, sentS: UNKNOWN_SENT_S };
  const [prn, second] = [orbit.prn, Math.floor(orbit.toc!.towS % 60)].map((n) => String(n).padStart(2, "0"));
  const numbers = ORBIT_FIELDS.map((name, at) =>
    (at % 4 === 3 ? "\n    " : "") + scientific(fields[name], NUMBER_COLUMNS, 12)
  );
  return `G${prn} ${minuteFields(orbit.toc!).join(" ")} ${second}${numbers.join("")}\n`;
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
      navigation.ephemerides.sort((a, b) => secondsBetween(a.toc!, b.toc!) || a.prn - b.prn);
      for (const orbit of navigation.ephemerides) file.write(record(orbit));
      file.close();
    },
  };
}
