// `index`: a PalletJack index for each file.

import { basename, dirname, join } from "node:path";
import { buildIndex } from "../api/inspect.ts";
import { checkSource } from "../io/source.ts";
import { escapeControls } from "./escape.ts";
import { UsageError } from "./failure.ts";
import { withProgress } from "./progress.ts";
import { guardReplacing, refuseOverwriting, refuseTerminal, save } from "./saving.ts";
import { accessOf, filesOf, type Location, labelOf, locateAll, type RemoteFlags, statOf } from "./sources.ts";
import { isTerminal, print, STDOUT } from "./streams.ts";

export interface IndexFlags extends RemoteFlags {
  output?: string;
  force?: boolean;
}

/** Readers of a folder pass over a name that starts with `_`, and would fail on any other. */
function pathBeside(file: Location): string {
  const source = checkSource(file);
  if (source.kind !== "path") throw new UsageError("only a local file has a place beside it; give --output");
  return join(dirname(source.name), `_${basename(source.name)}.index`);
}

function destinationsOf(files: readonly Location[], output: string | undefined): string[] {
  if (output === undefined) return files.map(pathBeside);
  if (output !== "-" && statOf(output)?.isDirectory())
    return files.map((file) => join(output, `_${encodeURIComponent(labelOf(file)).replaceAll("*", "%2A")}.index`));
  if (files.length > 1)
    throw new UsageError("each file has an index of its own; give a folder that exists as --output");
  return [output];
}

export async function index(sources: string[], flags: IndexFlags): Promise<void> {
  const access = accessOf(flags);
  if (flags.output === "-") refuseTerminal();
  const files = await filesOf(await locateAll(sources), access);
  const destinations = destinationsOf(files, flags.output);
  if (flags.output === "-") return print(await buildIndex(files[0], access));
  // The other names are made here, and only an earlier index has them.
  const isNamed = destinations[0] === flags.output;
  await withProgress("files", !isTerminal(STDOUT) && !isNamed, async (advance) => {
    for (const [i, file] of files.entries()) {
      refuseOverwriting(file, destinations[i]);
      const content = await buildIndex(file, access);
      const report = isNamed ? await guardReplacing(destinations[i], flags, content) : undefined;
      await save(destinations[i], content);
      await report?.();
      await print(`${escapeControls(destinations[i])}\n`);
      advance?.(i + 1, files.length);
    }
  });
}
