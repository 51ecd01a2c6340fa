/** The commands. Each is loaded only when it is asked for, since start-up time counts in every run. */
import { Command } from "commander";
import { TIGHTROPE_VERSION } from "../../proto/version.ts";

type Loader = () => Promise<{ define(command: Command): void }>;

const COMMANDS: Record<string, [summary: string, load: Loader]> = {
  demo: ["drive through a simulated canyon, with and without the car's sensors", () => import("./demo.ts")],
  acquire: ["list the satellites in a sample file", () => import("./acquire.ts")],
  run: ["turn samples, observations or a scenario into positions", () => import("./run.ts")],
  snapshot: ["fix a position from a few milliseconds of samples", () => import("./snapshot.ts")],
  compare: ["score a solution against a reference track", () => import("./compare.ts")],
  report: ["draw one or more runs on a page of HTML", () => import("./report.ts")],
  inspect: ["describe samples, an archive, a log or a table", () => import("./inspect.ts")],
  simulate: ["write a scenario's signal and sensors to an archive", () => import("./simulate.ts")],
  import: ["gather a drive's files into one archive", () => import("./import.ts")],
  export: [
    "write an archive or a run's results in other formats",
    () => import("./export.ts"),
  ],
  replay: ["run a scripted experiment", () => import("./replay.ts")],
  fit: ["fit the model of range errors to drives with a reference", () => import("./fit.ts")],
  serve: ["offer the receiver over gRPC", () => import("./serve.ts")],
  channel: ["lend this host's cores to a server", () => import("./channel.ts")],
  bench: ["measure how many channels this machine holds in real time", () => import("./bench.ts")],
};

/** A parser for these arguments. It throws where it would exit. */
export async function programFor([first, second]: string[]): Promise<Command> {
  const program = new Command("tightrope")
    .description("A software GNSS receiver for road vehicles, whose own sensors steer its correlators.")
    .version(TIGHTROPE_VERSION)
    .enablePositionalOptions()
    .exitOverride()
    .addHelpText(
      "after",
      '\nStart with "tightrope demo". Exit status: 0 done, 1 failed, 2 wrong call or bad input.',
    );
  for (const [name, [summary, load]] of Object.entries(COMMANDS)) {
    const command = program.command(name).summary(summary)
      .description(`${summary[0].toUpperCase()}${summary.slice(1)}.`)
      .showHelpAfterError(`See "tightrope ${name} --help".`);
    if (name === (first === "help" ? second : first)) (await load()).define(command);
  }
  return program;
}
