/**
 * Every `tightrope` command in the manual's sh fences goes through the real parser. A fence under
 * <!-- tested --> is run too; <!-- tested with: FLAGS --> shortens each command that takes those flags.
 */
import assert from "node:assert/strict";
import { existsSync, readdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { runOptionsOf } from "../tools/cli/flags.ts";
import { programFor } from "../tools/cli/program.ts";
import { inScratch, runProgram } from "./cli.ts";
import { dataPath, dataTest } from "./outside_data.ts";

const ROOT = join(import.meta.dirname!, "..");
const FENCE = /^(?:<!-- (tested)(?: with: (.*?))? -->\n+)?```(?:sh|bash|shell)\n(.*?)^```/gms;
const CALL = /(?<=^\s*|npx |[|;&] )tightrope ((?:"[^"]*"|'[^']*'|[^|;&<>#\n])*)/g;

function fencesIn(page) {
  return [...readFileSync(join(ROOT, page), "utf8").matchAll(FENCE)]
    .map(([, tested, flags, text]) => ({ tested, flags, lines: text.replace(/\\\n/g, " ").split("\n") }));
}

function wordsOf(text) {
  return text.match(/(?:"[^"]*"|'[^']*'|\S)+/g).map((word) => word.replace(/["']/g, ""));
}

async function commandFor(words) {
  const program = await programFor(words);
  return { program, command: program.commands.find((each) => each.name() === words[0]) };
}

async function checkCall(call) {
  const words = wordsOf(call);
  if (words.includes("--help") || words[0] === "--version") return;
  const { program, command } = await commandFor(words);
  assert.ok(command, `no such command: tightrope ${call}`);
  command.action(() => words[0] === "run" && !call.includes("$") && runOptionsOf(command.opts()));
  await assert.doesNotReject(program.parseAsync(words, { from: "user" }), `tightrope ${call}`);
}

async function shortened(line, flags) {
  const [match] = line.matchAll(CALL);
  if (!match || !flags) return line;
  const { command } = await commandFor(wordsOf(match[1]));
  if (!command?.options.some(({ long }) => long === wordsOf(flags)[0])) return line;
  return line.replace(match[0], () => `${match[0]} ${flags} `);
}

async function runFences(fences) {
  const lines = await Promise.all(
    fences.flatMap(({ lines, flags }) => lines.map((line) => shortened(line, flags))),
  );
  const script = ['tightrope() { node "$LAUNCHER" "$@"; }', ...lines].join("\n").replaceAll(
    "npx tightrope",
    "tightrope",
  );
  await inScratch(async (cwd) => {
    for (const folder of ["experiments", "datasets", "tools"]) {
      symlinkSync(join(ROOT, folder), join(cwd, folder));
    }
    const env = { LAUNCHER: join(ROOT, "bin/tightrope.js"), DATA: dataPath() };
    const { status, stderr } = await runProgram("bash", ["-exo", "pipefail", "-c", script], { cwd, env });
    assert.equal(status, 0, stderr);
  });
}

const pages = [
  "README.md",
  "CONTRIBUTING.md",
  "NOTICES.md",
  ...readdirSync(join(ROOT, "docs")).map((name) => `docs/${name}`),
]
  .filter((page) => page.endsWith(".md") && existsSync(join(ROOT, page)));

for (const page of pages) {
  const fences = fencesIn(page);
  const calls = fences.flatMap(({ lines }) => lines).flatMap((line) =>
    [...line.matchAll(CALL)].map(([, call]) => call)
  );
  if (calls.length) {
    Deno.test(`the commands in ${page} have flags that exist`, async () => {
      for (const call of calls) await checkCall(call);
    });
  }
  const tested = fences.filter(({ tested }) => tested);
  const test = tested.some(({ lines }) => lines.join().includes("$DATA")) ? dataTest : Deno.test;
  if (tested.length) test(`the commands in ${page} run`, () => runFences(tested));
}

Deno.test("every link between the manual's pages leads to a file", () => {
  const broken = pages.flatMap((page) =>
    [...readFileSync(join(ROOT, page), "utf8").matchAll(/\]\((?!https?:|#)([^)#\s]+)[^)]*\)/g)]
      .filter(([, target]) => !existsSync(join(ROOT, page, "..", target))).map(([, target]) =>
        `${page}: ${target}`
      )
  );
  assert.deepEqual(broken, []);
});

Deno.test("the page on commands names every command, and every flag of a run", async () => {
  const text = readFileSync(join(ROOT, "docs/commands.md"), "utf8");
  const { program, command } = await commandFor(["run"]);
  const names = [
    ...program.commands.map((each) => `\`${each.name()}`),
    ...command.options.map(({ long }) => long),
  ];
  assert.deepEqual(names.filter((name) => !new RegExp(`${name}(?![\\w-])`).test(text)), []);
});
