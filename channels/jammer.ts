/** What the conditioner found in the samples and removed, in words and as events. */
import { sampleLayout } from "../datasets/samples/format.ts";
import { L1_HZ } from "../gnss/constants.ts";
import type { Event, SampleFormat } from "../proto/messages.ts";
import { decibels } from "./statistics.ts";

/** `Interference` in excise.rs has so many. */
export const INTERFERENCE_FLOATS = 8;
/** More lines than this are a comb. */
const MOST_TONES = 4;
/** A jammer is announced again when it has grown by so much, and is gone after so long. */
const LOUDER_DB = 10;
const QUIET_MS = 1000;

export interface Jammer {
  kind: "tone" | "chirp" | "pulses";
  /** Its mean power over the noise's, in the samples' whole band. */
  strengthDb: number;
  /** Of the strongest line, in cycles a sample as recorded. Pulses have none, nor has an unsteady chirp. */
  cyclesPerSample?: number;
  /** Such as "a tone at 1575.720 MHz, 20 dB above the noise". */
  description: string;
}

/** Where on the air a line in the samples comes from. Of real samples' two images, it takes the one nearer L1. */
export function airHz(cyclesPerSample: number, format: SampleFormat): number {
  const { rateHz, ifHz, inverted } = format;
  const signs = sampleLayout(format).complex ? [inverted ? -1 : 1] : [1, -1];
  const fromL1Hz = signs.map((sign) => sign * cyclesPerSample * rateHz - ifHz)
    .map((hz) => hz - rateHz * Math.round(hz / rateHz)).reduce((a, b) => Math.abs(b) < Math.abs(a) ? b : a);
  return L1_HZ + (inverted && signs.length > 1 ? -fromL1Hz : fromL1Hz);
}

function overNoise(levelDb: number): string {
  const wholeDb = Math.round(levelDb);
  return wholeDb
    ? `${Math.abs(wholeDb)} dB ${wholeDb > 0 ? "above" : "below"} the noise`
    : "as strong as the noise";
}

/** The stronger kind, where there are both pulses and lines. */
export function jammerOf(found: Float32Array, format: SampleFormat): Jammer | undefined {
  const [pulsePower, blankedShare, linePower, lines, strongest, lowest, highest, sweptPower] = found;
  const megahertz = (cycles: number): string => (airHz(cycles, format) / 1e6).toFixed(3);
  const band = (): string => [lowest, highest].map(megahertz).sort().join(" to ");
  if (sweptPower > 0) {
    const strengthDb = decibels(sweptPower);
    const description = `an unsteady chirp from ${band()} MHz, ${overNoise(strengthDb)}`;
    return { kind: "chirp", strengthDb, description };
  }
  if (!(pulsePower > 0 || linePower > 0)) return undefined;
  const strengthDb = decibels(Math.max(pulsePower, linePower));
  if (pulsePower > linePower) {
    const share = `${(100 * blankedShare).toPrecision(2)} % of the time`;
    return {
      kind: "pulses",
      strengthDb,
      description: `pulses ${share}, on average ${overNoise(strengthDb)}`,
    };
  }
  const kind = lines > MOST_TONES ? "chirp" : "tone";
  const what = kind === "chirp"
    ? `a chirp or a comb of tones from ${band()}`
    : `${lines > 1 ? `${lines} tones, the strongest` : "a tone"} at ${megahertz(strongest)}`;
  return {
    kind,
    strengthDb,
    cyclesPerSample: strongest,
    description: `${what} MHz, ${overNoise(strengthDb)}`,
  };
}

/** Turns each epoch's jammer into a few events: when it comes, when it grows, and when it has gone. */
export class JammerLog {
  #spell?: { announcedDb: number; strongest: Jammer; quietMs: number };

  note(jammer: Jammer | undefined, durationMs: number): Omit<Event, "inputS"> | undefined {
    const spell = this.#spell;
    if (!jammer) {
      if (!spell || (spell.quietMs += durationMs) < QUIET_MS) return undefined;
      this.#spell = undefined;
      const message = `the interference has gone; at its strongest it was ${spell.strongest.description}`;
      return { kind: "interference-gone", message, prn: 0, warning: false };
    }
    const isNews = !spell || jammer.strengthDb > spell.announcedDb + LOUDER_DB;
    this.#spell = {
      announcedDb: isNews ? jammer.strengthDb : spell.announcedDb,
      strongest: spell && spell.strongest.strengthDb > jammer.strengthDb ? spell.strongest : jammer,
      quietMs: 0,
    };
    if (!isNews) return undefined;
    return {
      kind: "interference",
      message: `removing interference: ${jammer.description}`,
      prn: 0,
      warning: true,
    };
  }
}
