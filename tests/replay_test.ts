/** Replays through the command line and the library, with real runs. */
import assert from "node:assert/strict";
import { existsSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { openResults, replay } from "../tools/mod.ts";
import { inScratch, tightrope } from "./cli.ts";
import { assertAtMost } from "./near.ts";
import { eventually } from "./processes.ts";

const BRIEF = { input: "open-sky", settings: { duration: 2, set: { output: "observations" } } };
const SCRIPT = `
input = "../drive.h5"

[[variant]]
name = "clean"

[[variant]]
name = "noisy"
event = [{ kind = "noise", from_s = 0, range_m = 50 }]

[score]
metrics = ["rms_3d_m"]

[[expect]]
metric = "rms_3d_m"
at_most = 5
`;

Deno.test("shards merge into the table of the whole script, whose expectations set the exit status", () =>
  inScratch(async (cwd) => {
    const run = (...args) => tightrope(args, { cwd });
    await run("simulate", "open-sky", "--duration", 2, "--set", "output=observations", "--out", "drive.h5");
    mkdirSync(join(cwd, "scripts"));
    writeFileSync(join(cwd, "scripts/s.toml"), SCRIPT);
    const replaying = (...args) => run("replay", "scripts/s.toml", ...args);

    assert.equal((await replaying("--shard", "1/2", "--out", "one")).status, 0);
    const early = await replaying("--merge", "--out", "one");
    assert.equal(early.status, 2);
    assert.match(early.stderr, /1 of 2 runs are not finished.*variant noisy/);
    assert.equal((await replaying("--shard", "2/2", "--out", "two")).status, 0);

    const { status, stdout } = await replaying("--merge", "one", "two", "--out", "all");
    assert.equal(status, 1);
    assert.match(stdout, /^ok +clean: rms_3d_m is [\d.]+; expected at most 5\nFAILED +noisy/m);
    assert.match(
      readFileSync(join(cwd, "all/table.csv"), "utf8"),
      /^variant,rms_3d_m\nclean,[\d.]+\nnoisy,[\d.]+\n$/,
    );
    assert.match(readFileSync(join(cwd, "all/table.md"), "utf8"), /^\| noisy \| [\d.]+ \|$/m);
  }));

Deno.test("an interrupted replay resumes, and a new metric is scored without a new run", () =>
  inScratch(async (out) => {
    const script = { ...BRIEF, sweep: { seed: [1, 2] } };
    const interrupt = new AbortController();
    const onProgress = (done) => done === 1 && interrupt.abort();
    await assert.rejects(replay(script, { out, jobs: 1, signal: interrupt.signal, onProgress }), {
      name: "AbortError",
    });

    const { resumed, runs, passed } = await replay(script, { out });
    assert.deepEqual([resumed, runs.length, passed], [1, 2, true]);
    const written = () => runs.map(({ dir }) => statSync(join(dir, "results.h5")).mtimeMs);
    const before = written();
    const { rows } = await replay({ ...script, score: { metrics: ["solution_percent"] } }, { out, jobs: 1 });
    assert.deepEqual([rows[0].figures, written()], [{ solution_percent: 100 }, before]);
  }));

Deno.test("Ctrl-C says how to resume", () =>
  inScratch(async (cwd) => {
    writeFileSync(join(cwd, "long.toml"), 'input = "open-sky"\n[settings]\nduration = 3000');
    const whileRunning = async (child) => {
      await eventually("the replay began", () => existsSync(join(cwd, "kept")));
      child.kill("SIGINT");
    };
    const { status, stderr } = await tightrope(["replay", "long.toml", "--out", "kept", "--force"], {
      cwd,
      whileRunning,
    });
    assert.equal(status, 130);
    assert.match(stderr, /kept in kept: to resume, give the same command again without --force/);
  }));

Deno.test("a run that fails is reported, and stops no other", () =>
  inScratch(async (dir) => {
    writeFileSync(join(dir, "silence.bin"), new Uint8Array(4e5));
    const variant = [
      { name: "silence", input: join(dir, "silence.bin"), format: "ci8", rate: 2e6 },
      { name: "drive", input: BRIEF.input, ...BRIEF.settings },
    ];
    const { runs, passed } = await replay({ variant }, { out: join(dir, "out"), jobs: 1 });
    assert.deepEqual([passed, runs[0].error?.name, runs[1].error], [false, "InputError", undefined]);
    assertAtMost(runs[1].figures.rms_horizontal_m, 5);
  }));

Deno.test("a shared signal and reused tracking give the solution of a run by itself", () =>
  inScratch(async (out) => {
    const script = {
      input: "open-sky",
      settings: { duration: 14, rate: 2.046e6, set: { "assistance.ephemeris": true } },
      variant: ["none", "tight", "ultra"].map((coupling) => ({ name: coupling, coupling })),
      event: [{ kind: "mask", prns: [1, 2, 3, 4, 5, 6, 7, 8], from_s: 12.3, to_s: 12.9 }],
      score: { from_s: 10, metrics: ["rms_horizontal_m", "rms_doppler_hz", "rms_range_m"] },
    };
    const together = await replay(script, { out });
    const alone = await replay(script, { out: join(out, "alone"), only: { variant: ["tight"] } });
    const [reused, direct] = [together.runs[1], alone.runs[0]].map(({ dir }) =>
      openResults(join(dir, "results.h5"))
    );
    assert.ok(!reused.settings.samples && direct.settings.samples && !existsSync(join(out, "alone/shared")));
    assert.deepEqual(readdirSync(join(out, "shared")).filter((name) => name.includes(".h5")), []);
    assert.deepEqual([...reused.solutions()], [...direct.solutions()]);
    assert.deepEqual(together.runs[1].figures, alone.runs[0].figures);
    for (const { figures } of together.runs) {
      assertAtMost(figures.rms_doppler_hz, 2, "Doppler error in open sky");
      assertAtMost(figures.rms_range_m, 15, "range error in open sky");
    }
  }));
