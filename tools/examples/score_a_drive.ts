/** Simulates a drive, keeps it in an archive, runs a receiver on that, and scores it. Takes a folder to work in. */
import { join } from "node:path";
import process from "node:process";
import { compare, openInput, receive, simulate, type Solution, writeArchive } from "tightrope";

const path = join(process.argv[2] ?? "out", "drive.h5");
const drive = simulate("open-sky", { duration_s: 15, "assistance.ephemeris": true });
await writeArchive(path, drive, { overwrite: true });

const solutions: Solution[] = [];
for await (const { inputS, solution, events } of receive(await openInput(path), { coupling: "ultra" })) {
  for (const { message } of events) console.log(`${inputS.toFixed(1)} s: ${message}`);
  if (solution) solutions.push(solution);
}

const { epochs, rmsHorizontalM } = compare(solutions, drive.reference());
console.log(`${epochs} solutions, ${rmsHorizontalM.toFixed(2)} m horizontal RMS (simulated)`);
