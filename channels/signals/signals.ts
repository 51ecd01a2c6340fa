/** Which signal each system sends on L1. Nothing else in the channels names one. */
import { type RangingCode, rangingCode } from "../../gnss/ranging_code.ts";
import { type Satellite, type System, systemOf } from "../../gnss/satellite.ts";
import { E1, e1Signal } from "./e1.ts";
import { L1CA, l1caSignal } from "./l1ca.ts";
import type { Family, Signal } from "./signal.ts";

interface Sent {
  family: Family;
  make(satellite: Satellite, code: RangingCode): Signal;
}

const SENT: Partial<Record<System, Sent>> = {
  gps: { family: L1CA, make: l1caSignal },
  qzss: { family: L1CA, make: l1caSignal },
  galileo: { family: E1, make: e1Signal },
};
const made = new Map<Satellite, Signal>();

function sentBy(satellite: Satellite): Sent {
  const sent = SENT[systemOf(satellite)];
  if (!sent) throw new RangeError(`expected a satellite of GPS, Galileo or QZSS, found ${satellite}`);
  return sent;
}

export function familyOf(satellite: Satellite): Family {
  return sentBy(satellite).family;
}

export function signalOf(satellite: Satellite): Signal {
  const signal = made.get(satellite) ?? sentBy(satellite).make(satellite, rangingCode(satellite)!);
  made.set(satellite, signal);
  return signal;
}
