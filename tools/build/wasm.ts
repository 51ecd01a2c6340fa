/**
 * Builds the two Rust crates to WebAssembly modules, which are committed so that users need no Rust.
 * Name modules to build only those. --check writes nothing and fails on a stale module; --clippy only lints.
 */
import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { basename, join } from "node:path";
import process from "node:process";
import { WASM_MODULES } from "./modules.ts";

const ROOT = join(import.meta.dirname!, "../..");
const SHARED_SOURCE = join(ROOT, "channels/correlator/src/memory.rs");
const TARGET = "wasm32-unknown-unknown";
const STAMP = "tightrope-source";

interface Toolchain {
  env: Record<string, string | undefined>;
  cargoFlags: string[];
}

/** rustup's target where it is installed; otherwise Debian's compiler, building std from its source. */
function toolchain(): Toolchain {
  const cargoHome = process.env.CARGO_HOME ?? join(homedir(), ".cargo");
  const flags = `-C target-feature=+simd128 --remap-path-prefix=${cargoHome}=cargo`;
  const libraries = execFileSync("rustc", ["--print", "target-libdir", "--target", TARGET], {
    encoding: "utf8",
  });
  if (existsSync(libraries.trim())) return { env: { ...process.env, RUSTFLAGS: flags }, cargoFlags: [] };
  if (!existsSync("/usr/lib/rustlib/src/rust")) {
    throw new Error(
      `no ${TARGET} target: run "rustup target add ${TARGET}", ` +
        "or install Debian's rustc-web, cargo-web, rust-web-src and lld-22",
    );
  }
  return {
    env: {
      ...process.env,
      PATH: `/usr/bin:${process.env.PATH}`,
      RUSTC_BOOTSTRAP: "1",
      RUSTFLAGS: `${flags} -C linker=wasm-ld-22`,
    },
    cargoFlags: ["-Zbuild-std=std,panic_abort"],
  };
}

/** Compilers differ in the bytes that they emit, so a module carries a digest of its source instead. */
function sourceDigest(crate: string): string {
  const own = readdirSync(join(crate, "src")).sort().map((file) => join("src", file));
  const hash = createHash("sha256").update(readFileSync(SHARED_SOURCE));
  for (const file of ["Cargo.toml", "Cargo.lock", ...own]) hash.update(readFileSync(join(crate, file)));
  return hash.digest("hex");
}

function stampSection(digest: string): Uint8Array {
  const body = [STAMP.length, ...new TextEncoder().encode(STAMP + digest)];
  return Uint8Array.from([0, body.length, ...body]);
}

function stampOf(path: string): string {
  const [section] = WebAssembly.Module.customSections(new WebAssembly.Module(readFileSync(path)), STAMP);
  return new TextDecoder().decode(section);
}

const { env, cargoFlags } = toolchain();
const named = Deno.args.filter((name) => name in WASM_MODULES);
for (const name of named.length ? named : Object.keys(WASM_MODULES)) {
  const crate = join(ROOT, WASM_MODULES[name].crate);
  const cargo = (command: string, ...rest: string[]): void => {
    const flags = ["--release", "--locked", "--target", TARGET, ...cargoFlags];
    execFileSync("cargo", [command, ...flags, ...rest], { cwd: crate, env, stdio: "inherit" });
  };
  if (Deno.args.includes("--clippy")) {
    cargo("clippy", "--", "-D", "warnings");
    continue;
  }
  cargo("build");
  const path = join(ROOT, WASM_MODULES[name].built);
  if (!Deno.args.includes("--check")) {
    const built = readFileSync(join(crate, "target", TARGET, `release/${basename(crate)}.wasm`));
    writeFileSync(path, Uint8Array.from([...built, ...stampSection(sourceDigest(crate))]));
  } else if (stampOf(path) !== sourceDigest(crate)) {
    throw new Error(`${WASM_MODULES[name].built} is stale: run "npm run wasm" and commit it`);
  }
}
