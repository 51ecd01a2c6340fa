/** Each Rust crate, and the WebAssembly module that it is built to. Paths are from the project's root. */
export const WASM_MODULES: Record<string, { crate: string; built: string }> = {
  receiver: { crate: "channels/correlator", built: "channels/correlator/receiver.wasm" },
  synthesis: { crate: "tools/simulator/synthesis", built: "tools/simulator/synthesis.wasm" },
};
