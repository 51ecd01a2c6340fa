/** What a channel gives its trackers each epoch, and what it gets back. */
import type {
  ChannelStatus,
  CorrelatorGrid,
  Measurement,
  SatelliteSteering,
  Steering,
} from "../proto/messages.ts";
import type { Correlator } from "./correlator/correlator.ts";
import type { Family } from "./signals/signal.ts";

export interface Epoch {
  correlator: Correlator;
  steering: Steering;
  durationMs: number;
  /** To add to a C/N0 that was measured against the table's noise. */
  cn0OffsetDb(family: Family): number;
  wantsGrids: boolean;
}

export interface Tracked {
  status: Omit<ChannelStatus, "prn" | "satellite" | "used">;
  measurement?: Measurement;
  grid?: CorrelatorGrid;
  faintPowers?: number[];
}

/** The predicted Doppler at a moment of the epoch, or just before it. */
export function steeredDopplerHz({ dopplerHz }: SatelliteSteering, ms: number, durationMs: number): number {
  const knot = ms / durationMs * (dopplerHz.length - 1);
  const lower = Math.max(0, Math.min(dopplerHz.length - 2, Math.floor(knot)));
  return dopplerHz[lower] + (knot - lower) * (dopplerHz[lower + 1] - dopplerHz[lower]);
}
