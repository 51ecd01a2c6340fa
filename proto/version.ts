import manifest from "../package.json" with { type: "json" };

/** Tightrope's own, which its outputs carry. */
export const TIGHTROPE_VERSION: string = manifest.version;
