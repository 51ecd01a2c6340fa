/** A satellite is a system and a number. */

export const SYSTEMS = ["gps", "galileo", "beidou", "glonass", "qzss"] as const;
export type System = typeof SYSTEMS[number];

/** As RINEX names it: "G05", "E11", "C30", "R07" or "J02". */
export type Satellite = string;

/** How a message says whose it is. `prn` is 0 for all but GPS, so that it never stands for another system. */
export interface Identity {
  prn: number;
  satellite?: string;
}

/** GLONASS's slots beyond 24 are used by satellites under test. */
const NAMING: Record<System, { letter: string; title: string; lastNumber: number }> = {
  gps: { letter: "G", title: "GPS", lastNumber: 32 },
  galileo: { letter: "E", title: "Galileo", lastNumber: 36 },
  beidou: { letter: "C", title: "BeiDou", lastNumber: 63 },
  glonass: { letter: "R", title: "GLONASS", lastNumber: 32 },
  qzss: { letter: "J", title: "QZSS", lastNumber: 10 },
};

const BY_LETTER = new Map(SYSTEMS.map((system) => [NAMING[system].letter, system]));

function spell(system: System, number: number): Satellite {
  return NAMING[system].letter + String(number).padStart(2, "0");
}

/** Each name is made once, so that looking one up in a map does not hash it anew. */
const NAMES = Object.fromEntries(SYSTEMS.map((system) => [
  system,
  Array.from({ length: NAMING[system].lastNumber }, (_, index) => spell(system, index + 1)),
]));
const RANKS = new Map(SYSTEMS.flatMap((system) => NAMES[system]).map((name, rank) => [name, rank]));

/** For errors. */
export const SATELLITE_RANGES = SYSTEMS.map((system) => `${NAMES[system][0]} to ${NAMES[system].at(-1)}`)
  .join(", ");

export function isSystem(name: string): name is System {
  return Object.hasOwn(NAMING, name);
}

/** For messages: "BeiDou". */
export function describeSystem(system: System): string {
  return NAMING[system].title;
}

export function letterOf(system: System): string {
  return NAMING[system].letter;
}

export function systemWithLetter(letter: string): System | undefined {
  return BY_LETTER.get(letter);
}

/** Undefined for a number that the system does not have. */
export function satelliteNumbered(system: System, number: number): Satellite | undefined {
  return NAMES[system][number - 1];
}

export function satellitesOf(system: System): readonly Satellite[] {
  return NAMES[system];
}

export function isSatellite(name: string): boolean {
  return RANKS.has(name);
}

export function systemOf(satellite: Satellite): System {
  const system = BY_LETTER.get(satellite[0]);
  if (!system) throw new RangeError(`expected a satellite such as G05 or E11, found "${satellite}"`);
  return system;
}

export function numberOf(satellite: Satellite): number {
  return Number(satellite.slice(1));
}

/** Empty for a record of no one satellite, as some events are. */
export function satelliteOf({ prn, satellite }: Identity): Satellite {
  return satellite || (prn ? satelliteNumbered("gps", prn) ?? spell("gps", prn) : "");
}

export function identityOf(satellite: Satellite): Required<Identity> {
  return { prn: satellite[0] === NAMING.gps.letter ? numberOf(satellite) : 0, satellite };
}

/** What is wrong with a record's identity, if anything. A GPS satellite's name may stand without its PRN. */
export function identityFault({ prn, satellite }: Identity): string | undefined {
  if (!satellite) {
    const hint = "Another system's satellite goes by its name, such as E11";
    return satelliteNumbered("gps", prn)
      ? undefined
      : `expected 1 to ${NAMING.gps.lastNumber}, found ${prn}. ${hint}`;
  }
  if (!isSatellite(satellite)) {
    return `expected a satellite of ${SATELLITE_RANGES}, found ${JSON.stringify(satellite.slice(0, 20))}`;
  }
  const own = identityOf(satellite).prn;
  return prn === 0 || prn === own
    ? undefined
    : `expected prn ${own} with satellite ${satellite}, found ${prn}`;
}

/** The record with both its `prn` and its `satellite` filled in. */
export function named<T extends Identity>(record: T): T {
  const satellite = satelliteOf(record);
  return satellite ? { ...record, ...identityOf(satellite) } : record;
}

/** From what a user typed: "E11", "e 11", "G5", or a plain number for GPS. */
export function parseSatellite(text: string): Satellite | undefined {
  const [, letter, digits] = /^(PRN|[A-Z]|) *(\d{1,3})$/.exec(text.trim().toUpperCase()) ?? [];
  const system = letter === "" || letter === "PRN" ? "gps" : BY_LETTER.get(letter);
  return system && satelliteNumbered(system, Number(digits));
}

/** For messages: "PRN 5" for GPS, otherwise "E11". */
export function describeSatellite(satellite: Satellite): string {
  const { prn } = identityOf(satellite);
  return prn ? `PRN ${prn}` : satellite;
}

/** For messages: "PRN 2, 5; E11, E12". */
export function describeSatellites(satellites: Satellite[]): string {
  const bySystem = Map.groupBy(satellites.toSorted(compareSatellites), systemOf);
  return [...bySystem].map(([system, own]) =>
    system === "gps" ? `PRN ${own.map(numberOf).join(", ")}` : own.join(", ")
  )
    .join("; ");
}

/** By system, as in `SYSTEMS`, then by number. */
export function compareSatellites(a: Satellite, b: Satellite): number {
  return (RANKS.get(a) ?? -1) - (RANKS.get(b) ?? -1);
}

export function bySatellite(a: Identity, b: Identity): number {
  return compareSatellites(satelliteOf(a), satelliteOf(b));
}

/** The satellites of an outage: GPS's by number, and any by name. */
export interface Selection {
  prns: number[];
  satellites?: string[];
}

/** GPS's go by number, as they always have. */
export function selectionOf(satellites: Satellite[]): Required<Selection> {
  const identities = satellites.map(identityOf);
  return {
    prns: identities.flatMap(({ prn }) => prn || []),
    satellites: identities.flatMap(({ prn, satellite }) => prn ? [] : satellite),
  };
}

export function selectsAll({ prns, satellites }: Selection): boolean {
  return prns.length === 0 && !satellites?.length;
}

export function selects(selection: Selection, satellite: Satellite): boolean {
  const { prn } = identityOf(satellite);
  return selectsAll(selection) || prn > 0 && selection.prns.includes(prn) ||
    (selection.satellites?.includes(satellite) ?? false);
}

/** Whether `Settings.systems` lets a satellite in. */
export function isOfSystems(systems: readonly string[], satellite: Satellite): boolean {
  return systems.length === 0 || systems.includes(systemOf(satellite));
}
