import { identityOf, type Satellite } from "../gnss/satellite.ts";
import type { Event } from "../proto/messages.ts";

/** An event that has yet to be placed in the input. */
export type Notice = Omit<Event, "inputS">;

export function notice(kind: string, message: string, satellite?: Satellite): Notice {
  return { kind, message, ...satellite ? identityOf(satellite) : { prn: 0 }, warning: false };
}

export function warning(kind: string, message: string, satellite?: Satellite): Notice {
  return { ...notice(kind, message, satellite), warning: true };
}
