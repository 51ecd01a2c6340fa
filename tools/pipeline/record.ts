/** Records all that a run's receiver is given, as it is given. */
import { baseAdder } from "../../datasets/archive/base.ts";
import { writeAttributes } from "../../datasets/archive/hdf5.ts";
import { DELIVERIES, FIXES, INTERRUPTIONS, REFERENCE, SENSORS } from "../../datasets/archive/layout.ts";
import { ArchiveOutput, type OutputOptions } from "../../datasets/archive/output.ts";
import { addBits, addNavigation, addObservations } from "../../datasets/archive/parts.ts";
import { SampleOutput } from "../../datasets/archive/samples.ts";
import { describeCapture } from "../../datasets/archive/writer.ts";
import type { Recording } from "../../datasets/recording.ts";
import type { Aiding, Source, SourceEpoch } from "../../kernel/receiver.ts";
import type { FullSettings } from "../../proto/defaults.ts";
import type { GpsTime, Pose } from "../../proto/messages.ts";
import { type MarkedEpoch, timeOf } from "./marked_epoch.ts";

export type RecordOptions = OutputOptions & Pick<Recording, "reference"> & {
  settings: FullSettings;
  /** Gives the rows of a reference that arrives as the run goes, each once. */
  takeReference?(): Pose[];
};

export interface Recorder {
  /** To run in place of the one that was given. It fails when the archive cannot be written. */
  source: Source;
  close(): void;
}

export function recordSource(path: string, source: Source, options: RecordOptions): Recorder {
  const { settings, reference } = options;
  const output = new ArchiveOutput(path, options);
  writeAttributes(output.file, { live: 1 }, "<i");
  describeCapture(output, { ...settings, settings });
  for (const pose of reference?.() ?? []) output.add(REFERENCE, pose);
  const samples = settings.samples && new SampleOutput(output, settings.samples);
  const addBase = baseAdder(output);
  output.commit();

  function addNewReference(): void {
    for (const pose of options.takeReference?.() ?? []) output.add(REFERENCE, pose);
  }

  async function* epochs(given: AsyncIterable<MarkedEpoch>): AsyncIterable<SourceEpoch> {
    let index = 0;
    let epochsBefore = 0;
    for await (const epoch of given) {
      // A source that was blocked when the run ended may still wake.
      if (output.closed) return;
      if (epoch.navigation) addNavigation(output, epoch.navigation, index);
      addNewReference();
      if (epoch.inserted || epoch.afresh) {
        const time = timeOf(epoch) ?? { week: 0, towS: 0 };
        output.add(INTERRUPTIONS, { epochsBefore, time, afresh: !epoch.inserted });
      }
      if (!epoch.inserted) epochsBefore++;
      if (epoch.observations && !epoch.inserted) addObservations(output, epoch.observations, index);
      if (epoch.fix) output.add(FIXES, epoch.fix);
      if (epoch.samples) samples!.add(epoch.samples);
      output.commitIfDue();
      index++;
      yield epoch;
    }
    if (!output.closed) addNewReference();
  }

  async function aidingUntil(time: GpsTime, since?: GpsTime): Promise<Aiding> {
    const aiding = await source.aidingUntil(time, since);
    const counts = {
      sensors: aiding.sensors.length,
      bits: aiding.bits.length,
      base: aiding.base?.length ?? 0,
    };
    if (output.closed || counts.sensors + counts.bits + counts.base === 0) return aiding;
    for (const reading of aiding.sensors) output.add(SENSORS, reading);
    for (const run of aiding.bits) addBits(output, run);
    for (const epoch of aiding.base ?? []) addBase(epoch);
    output.add(DELIVERIES, { time, ...counts });
    return aiding;
  }

  return { source: { epochs: epochs(source.epochs), aidingUntil }, close: () => output.close() };
}
