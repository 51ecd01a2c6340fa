/** Replays on a real Slurm of one node. */
import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { inScratch, tightrope } from "./cli.ts";
import { hasProgram, testNeeding } from "./outside_data.ts";
import { eventually, isAlive } from "./processes.ts";
import { startedTightrope } from "./rig.ts";

/** As a folder or a label, any of this would do something in a shell, or in Slurm's names of logs. */
const ODD = "it's $(touch made) `touch made` %j \"; touch made #";
const SCRIPT = `
title = "On a cluster"
[[variant]]
name = ${JSON.stringify(ODD)}
input = "open-sky"
set.output = "observations"
[[variant]]
name = "silence"
input = "silence.bin"
format = "ci8"
rate = 2e6
[[variant]]
name = "left out"
input = "missing"
[sweep]
seed = "1..2"
`;

function freePorts(count) {
  const listeners = Array.from({ length: count }, () => Deno.listen({ hostname: "127.0.0.1", port: 0 }));
  for (const listener of listeners) listener.close();
  return listeners.map(({ addr }) => addr.port);
}

async function withSlurm(dir, body) {
  const child = spawn(join(import.meta.dirname, "slurm.sh"), [dir, ...freePorts(2)], {
    stdio: ["pipe", "pipe", "inherit"],
  });
  const closed = once(child, "close");
  const env = { SLURM_CONF: join(dir, "slurm.conf") };
  const ask = (program, ...args) =>
    execFileSync(program, args, { env: { ...Deno.env.toObject(), ...env }, encoding: "utf8" });
  let daemons;
  try {
    assert.equal(String(await Promise.race([once(child.stdout, "data"), closed])).trim(), "ready");
    daemons = ["slurmctld", "slurmd"].map((name) => Number(readFileSync(join(dir, `${name}.pid`), "utf8")));
    const listening = ask("ss", "-Hltnp").split("\n").filter((line) =>
      daemons.some((pid) => line.includes(`pid=${pid},`))
    );
    assert.deepEqual(listening.map((line) => line.split(/ +/)[3].slice(0, 4)), ["127.", "127."]);
    await body(env, ask);
  } finally {
    child.stdin.end();
    await closed;
  }
  assert.deepEqual(daemons.filter(isAlive), []);
}

testNeeding(
  "Slurm, and root",
  hasProgram("sbatch") && Deno.uid() === 0,
  "a replay on Slurm",
  (test) =>
    inScratch((cwd) =>
      withSlurm(cwd, async (env, ask) => {
        mkdirSync(join(cwd, ODD));
        writeFileSync(join(cwd, ODD, "s.toml"), SCRIPT);
        writeFileSync(join(cwd, ODD, "silence.bin"), new Uint8Array(4e5));
        const argsFor = (
          out,
          flags,
        ) => ["replay", `${ODD}/s.toml`, "--out", out, "--duration", 2, "--only", `variant=${ODD}`, ...flags];
        const replaying = (out, flags, whileRunning) =>
          tightrope(argsFor(out, flags), { cwd, env, whileRunning });
        const jobsIn = (out) => {
          const path = join(cwd, out, "slurm/jobs.json");
          return existsSync(path) ? JSON.parse(readFileSync(path, "utf8")).map(({ id }) => id) : [];
        };

        await test.step("gives the tables of a local one, though a task is killed midway and some runs fail", async () => {
          const out = `${ODD}\r\n#SBATCH --hold`;
          const both = ["--only", "variant=silence"];
          const runs = () => existsSync(join(cwd, out, "runs")) ? readdirSync(join(cwd, out, "runs")) : [];
          const killMidway = async () => {
            const isDone = (run) => existsSync(join(cwd, out, "runs", run, "replay.json"));
            await eventually("the first task is under way", () => runs().some(isDone));
            ask("scancel", "--signal=KILL", "--full", `${jobsIn(out)[0]}_1`);
          };
          const there = await replaying(out, [
            ...both,
            "--slurm",
            "--tasks",
            2,
            "--sbatch",
            "-t 10 --comment=a b",
          ], killMidway);
          assert.match(
            there.stderr,
            /tasks 1-2 of 2 as job 1, .*\nJob 1 left task 1 unfinished\.\nSubmitted task 1 of 2/,
          );
          assert.equal(ask("squeue", "-h", "--states=all", "--format=%l %k"), "10:00 a b\n".repeat(5));
          renameSync(join(cwd, out), join(cwd, "there"));
          const here = await replaying(out, [...both, "--jobs", 1]);
          assert.deepEqual([there.status, there.stdout, there.stderr.match(/^error: .*/gm)], [
            2,
            here.stdout,
            here.stderr.match(/^error: .*/gm),
          ]);
          const read = (...path) => readFileSync(join(cwd, ...path), "utf8");
          for (const name of ["table.csv", "table.md", "runs.csv"]) {
            assert.equal(read("there", name), read(out, name));
          }
          // The merge job made them too, and would have with nobody watching.
          const lastMerge = readdirSync(join(cwd, "there/slurm")).filter((name) => /^merge-/.test(name))
            .sort()
            .at(-1);
          assert.ok(read("there/slurm", lastMerge).includes(here.stdout.split("Tables")[0]));
          assert.deepEqual(
            readdirSync(cwd, { recursive: true }).filter((path) => /(^|\/)made$/.test(path)),
            [],
          );
        });

        await test.step("says on Ctrl-C what is queued, is watched again, and ends when it is cancelled", async () => {
          const flags = ["--slurm", "--sbatch=--partition=closed"];
          const stopped = await replaying("queued", flags, async (child) => {
            await eventually("it is submitted", () => jobsIn("queued").length === 2);
            child.kill("SIGINT");
          });
          const [array, merge] = jobsIn("queued");
          assert.equal(stopped.status, 130);
          assert.match(
            stopped.stderr,
            RegExp(`Still queued: job ${array} .*0 running, 2 waiting[^]*: scancel ${merge} ${array}\n$`),
          );

          const other = await replaying("queued", [...flags, "--tasks", 1]);
          assert.match(other.stderr, /queued is in use by the jobs of an earlier replay/);

          await using again = startedTightrope(argsFor("queued", flags), {
            cwd,
            env: { ...Deno.env.toObject(), ...env },
          });
          await again.says(/is waited for[^]*reason is PartitionDown/);
          ask("scancel", merge, array);
          await again.endsWith(1);
          assert.match(again.said.stderr, /merge never ran\. If it was cancelled, the same command resumes/);
          assert.equal(ask("squeue", "-h"), "");
        });

        await test.step("gives up a task that never gets anywhere, and says why", async () => {
          const cannotStart = "--sbatch=--export=ALL,DENO_V8_FLAGS=--unheard-of";
          const { status, stderr } = await replaying("hope\\less %j", ["--slurm", "--tasks", 1, cannotStart]);
          assert.deepEqual([status, stderr.match(/^Submitted/gm).length], [1, 3], stderr);
          assert.match(
            stderr,
            /task 1 was stopped 3 times before it finished a run\. .*\.log ends: .*v8-flags/,
          );
        });

        await test.step("passes on what sbatch refuses", async () => {
          const { status, stderr } = await replaying("refused", ["--slurm", "--sbatch=--partition=none"]);
          assert.deepEqual(
            [status, /^error: sbatch failed: invalid partition specified: none/.test(stderr)],
            [2, true],
            stderr,
          );
        });
      })
    ),
);
