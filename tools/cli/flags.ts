/** Command-line flags for the options of a run. */
import { type Command, Option } from "commander";
import {
  flagOf,
  OPTION_GROUPS,
  OPTION_KEYS,
  type OptionGroup,
  parseRunOptions,
  type RunOptions,
} from "../pipeline/options.ts";

export function repeated(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}

/** The values stay text: `runOptionsOf` checks them. */
export function addRunFlags(command: Command, groups = Object.keys(OPTION_GROUPS) as OptionGroup[]): Command {
  for (const group of groups) {
    for (const [key, { placeholder, description, repeats }] of Object.entries(OPTION_GROUPS[group])) {
      const name = key === "troposphere" ? "--no-troposphere" : flagOf(key);
      const flag = new Option(placeholder ? `${name} <${placeholder}>` : name, description);
      // Left alone, a negated flag would count as given, and overrule a recorded run's setting.
      if (flag.negate) flag.default(null);
      command.addOption((repeats ? flag.argParser(repeated) : flag).helpGroup(`${group}:`));
    }
  }
  return command;
}

export function examples(...lines: string[]): string {
  return ["", lines.length > 1 ? "Examples:" : "Example:", ...lines.map((line) => `  ${line}`)].join("\n");
}

/** The run options among a command's flags, checked. */
export function runOptionsOf(flags: object): RunOptions {
  const given = Object.entries(flags).filter(([key, value]) => OPTION_KEYS.includes(key) && value !== null);
  return parseRunOptions(Object.fromEntries(given));
}
