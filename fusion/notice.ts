import type { Event } from "../proto/messages.ts";

/** An event that has yet to be placed in the input. */
export type Notice = Omit<Event, "inputS">;

export function notice(kind: string, message: string, prn = 0): Notice {
  return { kind, message, prn, warning: false };
}

export function warning(kind: string, message: string, prn = 0): Notice {
  return { kind, message, prn, warning: true };
}
