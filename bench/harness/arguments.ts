import { parseArgs } from "node:util";
import { SetupError } from "../../scripts/shell.js";
import { CONTESTANT_NAMES, CONTESTANTS, type ContestantName } from "../contestants/roster.ts";
import { DEFAULT_ROUNDS } from "./timing.ts";

export interface Choices {
  readonly names: readonly string[];
  readonly contestants: readonly ContestantName[];
  readonly rounds: number;
}

const PEERS = CONTESTANT_NAMES.filter((name) => CONTESTANTS[name].isPeer);
const RUNTIMES = CONTESTANT_NAMES.filter((name) => !CONTESTANTS[name].isPeer);

export function usage(names: readonly string[]): string {
  return `usage: npm run bench -- [NAME…] [--peers=A,B] [--runtimes=A,B] [--rounds=N]
  NAME        ${names.join(" ")} (default: all)
  --peers     ${PEERS.join(",")} (default: all), or none
  --runtimes  ${RUNTIMES.join(",")} (default: both)
  --rounds    turns that each contestant gets (default: ${DEFAULT_ROUNDS})`;
}

function choose<T extends string>(given: string[] | undefined, known: readonly T[]): readonly T[] {
  const unknown = given?.find((name) => !known.includes(name as T));
  if (unknown !== undefined) throw new Error(`Unknown name "${unknown}".`);
  return (given as T[] | undefined) ?? known;
}

/** Undefined where the user asks for help. */
export function parseChoices(args: string[], names: readonly string[]): Choices | undefined {
  const text = { type: "string" } as const;
  const options = { peers: text, runtimes: text, rounds: text, help: { type: "boolean" } } as const;
  try {
    const { values, positionals } = parseArgs({ args, options, allowPositionals: true });
    if (values.help) return undefined;
    const rounds = Number(values.rounds ?? DEFAULT_ROUNDS);
    if (!Number.isInteger(rounds) || rounds < 1) throw new Error("--rounds must be a whole number above 0.");
    const peers = values.peers === "none" ? [] : choose(values.peers?.split(","), PEERS);
    return {
      names: choose(positionals.length > 0 ? positionals : undefined, names),
      contestants: [...choose(values.runtimes?.split(","), RUNTIMES), ...peers],
      rounds,
    };
  } catch (error) {
    throw new SetupError(`${(error as Error).message}\n${usage(names)}`);
  }
}
