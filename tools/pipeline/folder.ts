/** A folder of results. A new run may replace an earlier run's files there, and nothing else. */
import {
  existsSync,
  lstatSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { basename, join } from "node:path";
import { snakeJson } from "../../datasets/text/display.ts";
import { InputError } from "../../proto/errors.ts";
import { TIGHTROPE_VERSION } from "../../proto/version.ts";

const SUMMARY_FILE = "summary.json";
export const RESULTS_FILE = "results.h5";
export const BUILDINGS_FILE = "buildings.geojson";

export function isSameFile(path: string, otherPath: string): boolean {
  const [a, b] = [path, otherPath].map((each) => statSync(each, { throwIfNoEntry: false }));
  return a !== undefined && b !== undefined && a.dev === b.dev && a.ino === b.ino;
}

/** The summary lists the files that its run wrote. */
function earlierFiles(dir: string): string[] {
  try {
    const { program, files } = JSON.parse(readFileSync(join(dir, SUMMARY_FILE), "utf8"));
    return program === "tightrope" ? files.filter((name: string) => name === basename(name)) : [];
  } catch {
    return [];
  }
}

/** It is there, and no run wrote it. */
export function isInTheWay(dir: string, name: string): boolean {
  return existsSync(join(dir, name)) && !earlierFiles(dir).includes(name);
}

export interface FolderRules {
  /** Replace files that no run wrote. */
  force?: boolean;
  /** Paths that the run reads. They are never replaced. */
  inputs?: string[];
}

/** Files are begun in a hidden folder inside, so that a run that fails early leaves the earlier results whole. */
export class ResultsFolder {
  readonly #dir: string;
  readonly #names: string[];
  readonly #stale: string[];
  #staging?: string;

  constructor(dir: string, names: string[], { force, inputs = [] }: FolderRules) {
    if (!dir) throw new InputError("--out is empty: name a folder.");
    this.#dir = dir;
    this.#names = [...names, SUMMARY_FILE];
    if (statSync(dir, { throwIfNoEntry: false })?.isDirectory() === false) {
      throw new InputError(`${dir} is a file, and --out needs a folder.`);
    }
    const earlier = earlierFiles(dir);
    const isInput = (name: string): boolean => inputs.some((input) => isSameFile(input, join(dir, name)));
    for (const name of this.#names) {
      const path = join(dir, name);
      if (isInput(name)) {
        throw new InputError(`${path} is an input, and the results would replace it: choose another --out.`);
      }
      if (force || earlier.includes(name) || !lstatSync(path, { throwIfNoEntry: false })) continue;
      throw new InputError(
        `${path} is not from an earlier run: choose another --out, or give --force to replace it.`,
      );
    }
    this.#stale = earlier.filter((name) => !this.#names.includes(name) && !isInput(name));
    mkdirSync(dir, { recursive: true });
    this.#staging = mkdtempSync(join(dir, ".starting-"));
  }

  pathOf(name: string): string {
    return join(this.#staging ?? this.#dir, name);
  }

  /** Moves the files, open or not, to where they stay. */
  publish(): void {
    const staging = this.#staging;
    if (!staging) return;
    this.summarise({ finished: false });
    for (const name of this.#stale) rmSync(join(this.#dir, name), { force: true });
    for (const name of this.#names.toReversed()) renameSync(join(staging, name), join(this.#dir, name));
    this.discard();
  }

  summarise(summary: object): void {
    const text = snakeJson({
      program: "tightrope",
      version: TIGHTROPE_VERSION,
      files: this.#names,
      ...summary,
    });
    writeFileSync(this.pathOf(SUMMARY_FILE), `${text}\n`);
  }

  /** Removes what was never published. */
  discard(): void {
    if (this.#staging) rmSync(this.#staging, { recursive: true, force: true });
    this.#staging = undefined;
  }
}
