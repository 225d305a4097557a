import { parseArgs } from "node:util";
import { SetupError } from "../../scripts/shell.js";
import { type ContestantName, PEERS, RUNTIMES, type Runtime } from "../contestants/roster.ts";
import { SUITES } from "../suites.ts";
import { GROUPS, WORKLOADS, type Workload } from "../workloads.ts";
import { ROWS } from "./page.ts";

export interface Choices {
  readonly action: "run" | "docs" | "redraw" | "help";
  readonly workloads: readonly Workload[];
  readonly suites: readonly string[];
  readonly runtimes: readonly Runtime[];
  readonly peers: readonly ContestantName[];
  readonly rounds: number;
  /** These are completed however long they take. */
  readonly leastRounds: number;
  readonly minutes: number;
}

const ROUNDS = 5;
const MINUTES = 12;
const FOR_DOCS = { leastRounds: 3, minutes: 7 };

const groupLine = (name: string, members: readonly string[]): string => `    ${name.padEnd(12)} ${members.join(" ")}`;

export const USAGE = `usage: npm run bench -- [NAME…] [--peers=A,B] [--runtimes=A,B] [--rounds=N] [--minutes=N]
       npm run bench -- --docs | --redraw
  NAME is a group or one of its members (default: all groups but the last). Any workload also runs as NAME-one-core.
${Object.entries(GROUPS)
  .map(([group, members]) =>
    groupLine(
      group,
      members.map(({ name }) => name),
    ),
  )
  .join("\n")}
${groupLine("suites", Object.keys(SUITES))}
  --peers      ${PEERS.join(",")} (default: all), or none
  --runtimes   ${Object.keys(RUNTIMES).join(",")} (default: both)
  --rounds     in each, bunquet and the fastest peers get one process (default: ${ROUNDS})
  --minutes    after so many, only the first round is completed (default: ${MINUTES})
  --docs       measures the rows of docs/performance.md, and writes them into it and into docs/speed.svg
  --redraw     measures nothing, and writes those two again from the last run of --docs`;

function choose<T extends string>(given: string[] | undefined, known: readonly T[]): readonly T[] {
  const unknown = given?.find((name) => !known.includes(name as T));
  if (unknown !== undefined) throw new Error(`Unknown name "${unknown}".`);
  return (given as T[] | undefined) ?? known;
}

function count(flag: string, given: string | undefined): number | undefined {
  if (given === undefined) return undefined;
  if (!/^[1-9]\d*$/.test(given)) throw new Error(`--${flag} must be a whole number above 0.`);
  return Number(given);
}

function membersOf(name: string): readonly string[] {
  if (name === "suites") return Object.keys(SUITES);
  return Object.hasOwn(GROUPS, name) ? GROUPS[name].map((workload) => workload.name) : [name];
}

/** The page shows only the plain call, which is each workload's first case. */
function workloadsOfDocs(): Workload[] {
  const shown = WORKLOADS.filter(({ name }) => Object.hasOwn(ROWS, name));
  return shown.map((workload) => ({ ...workload, cases: workload.cases.slice(0, 1) }));
}

export function parseChoices(args: string[]): Choices {
  const [text, flag] = [{ type: "string" }, { type: "boolean" }] as const;
  const options = { peers: text, runtimes: text, rounds: text, minutes: text, docs: flag, redraw: flag, help: flag };
  try {
    const { values, positionals } = parseArgs({ args, options, allowPositionals: true });
    if (values.docs && (positionals.length > 0 || values.peers || values.runtimes))
      throw new Error("--docs chooses its own workloads, peers and runtimes.");
    const given = (positionals.length > 0 ? positionals : Object.keys(GROUPS)).flatMap(membersOf);
    const names = choose(given, [...WORKLOADS.map(({ name }) => name), ...Object.keys(SUITES)]);
    return {
      action: values.help ? "help" : values.redraw ? "redraw" : values.docs ? "docs" : "run",
      workloads: values.docs ? workloadsOfDocs() : WORKLOADS.filter(({ name }) => names.includes(name)),
      suites: Object.keys(SUITES).filter((name) => names.includes(name)),
      runtimes: choose(values.runtimes?.split(","), Object.keys(RUNTIMES) as Runtime[]),
      peers: values.peers === "none" ? [] : choose(values.peers?.split(","), PEERS),
      rounds: count("rounds", values.rounds) ?? ROUNDS,
      leastRounds: values.docs ? FOR_DOCS.leastRounds : 1,
      minutes: count("minutes", values.minutes) ?? (values.docs ? FOR_DOCS.minutes : MINUTES),
    };
  } catch (error) {
    throw new SetupError(`${(error as Error).message}\n${USAGE}`);
  }
}
