/** The generated messages that every process shares. */
export * from "./gen/tightrope/v1/epoch.ts";
export * from "./gen/tightrope/v1/gnss.ts";
export * from "./gen/tightrope/v1/results.ts";
export * from "./gen/tightrope/v1/settings.ts";
