#!/usr/bin/env node
// The `bunquet` command. Where Node is not installed, bunx and `bun run` stand in for it.
import { redirectWarnings } from "./base/warnings.ts";
import { printWarning, report } from "./cli/failure.ts";
import { createProgram } from "./cli/program.ts";
import { detachOutputFile } from "./cli/streams.ts";

process.once("exit", detachOutputFile);
redirectWarnings(printWarning);

try {
  await createProgram().parseAsync(process.argv.slice(2), { from: "user" });
} catch (error) {
  process.exitCode = await report(error);
}
