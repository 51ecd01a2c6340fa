/** Where each feature of the Rust crate is built to, from the project's root. */
export const WASM_MODULES: Record<string, string> = {
  receiver: "channels/correlator/receiver.wasm",
  synthesis: "tools/simulator/synthesis.wasm",
};
