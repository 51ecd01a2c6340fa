/**
 * Builds the Rust crate to its two WebAssembly modules, which are committed so that users need no Rust.
 * Name modules to build only those. --check writes nothing and fails on a stale module; --clippy only lints.
 */
import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import process from "node:process";
import { WASM_MODULES } from "./modules.ts";

const ROOT = join(import.meta.dirname!, "../..");
const CRATE = join(ROOT, "channels/correlator");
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
function sourceDigest(name: string): string {
  const own = readdirSync(join(CRATE, "src", name)).sort().map((file) => join("src", name, file));
  const hash = createHash("sha256");
  for (const file of ["Cargo.toml", "Cargo.lock", "src/lib.rs", ...own]) {
    hash.update(readFileSync(join(CRATE, file)));
  }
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
  const cargo = (command: string, ...rest: string[]): void => {
    const flags = ["--release", "--locked", "--target", TARGET, "--features", name, ...cargoFlags];
    execFileSync("cargo", [command, ...flags, ...rest], { cwd: CRATE, env, stdio: "inherit" });
  };
  if (Deno.args.includes("--clippy")) {
    cargo("clippy", "--", "-D", "warnings");
    continue;
  }
  cargo("build");
  const path = join(ROOT, WASM_MODULES[name]);
  if (!Deno.args.includes("--check")) {
    const built = readFileSync(join(CRATE, "target", TARGET, "release/correlator.wasm"));
    writeFileSync(path, Uint8Array.from([...built, ...stampSection(sourceDigest(name))]));
  } else if (stampOf(path) !== sourceDigest(name)) {
    throw new Error(`${WASM_MODULES[name]} is stale: run "npm run wasm" and commit it`);
  }
}
