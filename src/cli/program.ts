// The commands and their flags. A command's code is loaded when it runs.
import { Command, InvalidArgumentError, Option } from "commander";
import { VERSION } from "../base/version.ts";
import { escapeLines } from "./escape.ts";
import { withoutSecrets } from "./failure.ts";
import { print, printError } from "./streams.ts";

const SOURCES = "files, folders, globs, or http(s): and s3: URLs; - is standard input";
const FORCE = "replace an earlier file without asking or saying so";
const CODECS = ["none", "uncompressed", "snappy", "zstd", "gzip", "brotli", "lz4"];

function integer(least: number): (text: string) => number {
  return (typed) => {
    const text = typed.trim();
    const value = /^-?\d[\d_]*$/.test(text) ? Number(text.replaceAll("_", "")) : Number.NaN;
    if (Number.isSafeInteger(value) && value >= least) return value;
    throw new InvalidArgumentError(`It must be a whole number of ${least} or more.`);
  };
}

function repeated(text: string, earlier: string[] = []): string[] {
  return [...earlier, text];
}

/** `\,` is a comma within a name. */
function names(text: string, earlier: string[] = []): string[] {
  return [...earlier, ...text.split(/(?<!\\),/).map((name) => name.replaceAll("\\,", ","))];
}

function indices(text: string, earlier: number[] = []): number[] {
  return [
    ...earlier,
    ...text
      .replace(/^\s*\[(.*)\]\s*$/, "$1")
      .replace(/,\s*$/, "")
      .split(",")
      .map(integer(0)),
  ];
}

function choice(flags: string, description: string, choices: readonly string[]): Option {
  return new Option(flags, description).choices(choices);
}

function addCommand(program: Command, name: string, summary: string, ...examples: string[]): Command {
  const lines = examples.map((example) => `  bunquet ${name} ${example}`).join("\n");
  return program.command(name).description(summary).addHelpText("after", `\nExamples:\n${lines}`);
}

function addRemoteFlags(command: Command): void {
  command
    .optionsGroup("For URLs:")
    .option("-H, --header <line>", "send 'Name: value' with each request; may be repeated", repeated)
    .option("--s3-endpoint <url>", "an S3 store other than Amazon's")
    .option("--s3-region <name>", "the bucket's region")
    .addOption(
      choice("--s3-addressing <style>", "put the bucket in the URL's path, or in its host", ["path", "virtual"]),
    )
    .option("--s3-anonymous", "sign nothing; otherwise credentials come from the environment");
}

function addColumnAndRowGroupFlags(command: Command): Command {
  return command
    .option("-c, --columns <names>", "only these columns, separated by commas", names)
    .option("--row-groups <indices>", "only these row groups, separated by commas", indices);
}

/** `--version` is the program's own. */
function addTableVersion(command: Command): Command {
  return command.option("--table-version <number>", "of a Delta table; default: the latest", integer(0));
}

function addDeltaFlags(command: Command): Command {
  return addTableVersion(command).option(
    "--partition-time-zone <zone>",
    "of a Delta table's partition timestamps, such as Europe/Paris; default: UTC",
  );
}

function addSelectionFlags(command: Command): Command {
  return addDeltaFlags(addColumnAndRowGroupFlags(command))
    .option(
      "-f, --filter <filter>",
      "such as 'year >= 2024', or the library's JSON; all that are given must hold",
      repeated,
    )
    .option("--ignore-case", "names of columns and partition keys match whatever their letter case")
    .option("--no-verify-checksums", "read pages whose CRC is wrong")
    .addOption(choice("--missing-columns <what>", "what a column that a file lacks gives", ["error", "null"]));
}

function addRowCommand(command: Command): void {
  addSelectionFlags(command.argument("<source...>", SOURCES))
    .addOption(
      choice("--format <format>", "default: jsonl, but table for head in a terminal", ["jsonl", "csv", "table"]),
    )
    .addOption(new Option("--limit <count>", "at most so many rows").argParser(integer(0)).conflicts("rows"))
    .addOption(
      choice("--binary <form>", "string shows binary that is not marked as text as UTF-8", ["bytes", "string"]),
    )
    .addOption(choice("--int64 <form>", "how JSON has 64-bit integers", ["number", "string"]).default("number"))
    .addOption(choice("--decimal <form>", "how JSON has decimals, with every digit either way", ["string", "number"]))
    .addOption(choice("--temporal <form>", "raw shows dates and times as their stored integers", ["date", "raw"]))
    .addOption(choice("--variant <form>", "default: raw, but value in a table", ["raw", "value"]))
    .addOption(choice("--geometry <form>", "default: bytes, but geojson in a table", ["bytes", "geojson"]))
    .addOption(choice("--interval <form>", "default: bytes, but object in a table", ["bytes", "object"]))
    .option("--no-formula-guard", "in CSV, put no ' before text that a spreadsheet would run")
    .action(async (sources, flags) => (await import("./cat.ts")).cat(sources, flags));
}

function addWriterFlags(command: Command, codec: string): void {
  command
    .addOption(choice("--codec, --compression <codec>", `default: ${codec}`, CODECS))
    .option("--compression-level <level>", "for zstd, gzip, brotli and lz4", integer(-7))
    .option("--row-group-size <rows>", "default: 1,048,576 rows or about 128 MiB", integer(1))
    .option("--page-size <bytes>", "default: 1 MiB or 20,000 rows", integer(1))
    .option("--no-dictionary", "use no dictionaries")
    .option("--no-checksums", "put no CRC on the pages")
    .option("--bloom-filters <names>", "give these columns Bloom filters", names)
    .option("--partition-by <names>", "make the destination a folder of key=value folders", names)
    .addOption(
      choice("--existing <what>", "what to do where the file or a partition exists", ["replace", "error", "append"]),
    )
    .option("--force", FORCE)
    .addOption(
      new Option(
        "--direct",
        "the layout that reads with no copy: no compression, no dictionary, large pages",
      ).conflicts(["compression", "compressionLevel", "pageSize"]),
    );
}

function delimiter(typed: string): string {
  const text = /^(tab|\\t)$/i.test(typed) ? "\t" : typed;
  if (/^[^"\r\n]$/.test(text)) return text;
  throw new InvalidArgumentError("It must be one character other than a quote, or the word tab.");
}

function addConvert(program: Command): void {
  const command = addCommand(
    program,
    "convert",
    "make one Parquet file of CSV, TSV, JSON Lines or Parquet files",
    "sales.csv --output sales.parquet --schema zip:string",
    "january.parquet february.parquet --output both.parquet",
  )
    .argument("<input...>", "files or URLs, also gzipped; folders or globs; - is standard input")
    .requiredOption("-o, --output <path>", "the Parquet file or s3: URL; - is standard output")
    .option("--schema <schema>", "types for some or all columns: name:type,…, or a file of message text or Parquet")
    .addOption(choice("--missing-columns <what>", "what a column that a file lacks gives", ["error", "null"]))
    .option("--no-verify-checksums", "read a Parquet input's pages whose CRC is wrong");
  addWriterFlags(addDeltaFlags(command), "snappy, or a Parquet input's");
  command
    .optionsGroup("For text:")
    .addOption(choice("--from <format>", "default: by content and name", ["csv", "tsv", "jsonl", "parquet"]))
    .option("--delimiter <character>", "default: whichever of , ; | and tab fits", delimiter)
    .option("--encoding <name>", "default: UTF-8, UTF-16 or Windows-1252, by content")
    .option("--skip-lines <count>", "the lines above the header; default: any title", integer(0))
    .option("--names <names>", "the columns of a file that has no header", names)
    .addOption(choice("--decimal <mark>", "the decimal mark", ["point", "comma"]))
    .addOption(choice("--date-order <order>", "of dates such as 03/04/2024", ["dmy", "mdy", "ymd"]))
    .option("--null <text>", "text that means null, such as NA; may be repeated", repeated)
    .option("--keep-empty-rows", "make rows of nulls of them")
    .option("--strip-formula-guard", "remove the ' that cat puts before text that a spreadsheet would run")
    .action(async (inputs, flags) => (await import("./convert/convert.ts")).convert(inputs, flags));
}

function addRewrite(program: Command): void {
  const command = addCommand(
    program,
    "rewrite",
    "write the rows again, with another codec or layout",
    "in.parquet out.parquet --compression zstd --row-group-size 100000",
    "features.parquet features.parquet --direct",
  )
    .argument("<source>", "a file, folder, glob or URL; - is standard input")
    .argument("<destination>", "a file, which may be the source, or an s3: URL; - is standard output");
  addWriterFlags(command, "the source's");
  addSelectionFlags(command).action(async (source, destination, flags) =>
    (await import("./rewrite.ts")).rewrite(source, destination, flags),
  );
}

export function createProgram(): Command {
  const program = new Command("bunquet")
    .description("Look into Parquet files, print their rows, and rewrite them.")
    .version(VERSION)
    .exitOverride()
    .configureOutput({
      outputError: (text, write) => write(escapeLines(withoutSecrets(text)).replace(/^error:/, "bunquet:")),
    })
    .addHelpText("after", "\nExamples:\n  bunquet inspect sales.parquet\n  bunquet cat --help");
  // Two writes at once could overtake each other.
  let written = Promise.resolve();
  const serialized = (write: (text: string) => Promise<void>) => (text: string) => {
    written = written.then(() => write(text)).catch(() => {});
  };
  program.configureOutput({ writeOut: serialized(print), writeErr: serialized(printError) });

  addCommand(
    program,
    "inspect",
    "show the schema, sizes, statistics, row groups and metadata",
    "sales.parquet",
    "sales/ --json",
  )
    .argument("<source...>", SOURCES)
    .option("--all", "in a terminal, do not shorten long lists of columns, row groups and files")
    .option("--chunks", "show every column chunk of every file too")
    .option("--json", "print the whole footer as JSON; for several files, an array")
    .action(async (sources, flags) => (await import("./describe.ts")).inspect(sources, flags));

  addTableVersion(addCommand(program, "schema", "print the schema as message text", "sales.parquet"))
    .argument("<source...>", SOURCES)
    .action(async (sources, flags) => (await import("./describe.ts")).schema(sources, flags));

  addColumnAndRowGroupFlags(
    addCommand(program, "pages", "list the pages' headers", "sales.parquet --columns price --row-groups 0"),
  )
    .argument("<source...>", SOURCES)
    .option("--json", "print a line of JSON for each page")
    .action(async (sources, flags) => (await import("./list-pages.ts")).pages(sources, flags));

  const head = addCommand(program, "head", "print the first rows", "sales.parquet -n 3");
  addRowCommand(head.option("-n, --rows <count>", "how many", integer(0), 10));
  addRowCommand(
    addCommand(
      program,
      "cat",
      "print the rows as JSON Lines, CSV or a table",
      "sales.parquet --columns id,price --format csv",
      "sales/ --filter 'year >= 2024' --filter 'region in US,EU'",
    ),
  );

  addSelectionFlags(addCommand(program, "count", "print the number of rows", "sales/ --filter 'year >= 2024'"))
    .argument("<source...>", SOURCES)
    .option("--limit <count>", "stop counting at so many rows", integer(0))
    .action(async (sources, flags) => (await import("./count.ts")).count(sources, flags));

  addCommand(program, "index", "build a PalletJack index of each file", "wide.parquet --output wide.index")
    .argument("<source...>", SOURCES)
    .option("-o, --output <path>", "a file, a folder, or - for standard output; default: _NAME.index beside each file")
    .option("--force", FORCE)
    .action(async (sources, flags) => (await import("./indexing.ts")).index(sources, flags));

  addCommand(
    program,
    "codegen",
    "generate TypeScript types, a reader and a writer",
    "sales.parquet --name Sale -o sale.ts --test sale.test.ts",
  )
    .argument("<source>", "a Parquet file, folder, glob or URL, or a file of message text; - is standard input")
    .option("--name <name>", "of the row type; default: from the schema's name")
    .option("-o, --output <path>", "default: standard output")
    .option("--test <path>", "write a fast-check round-trip test there too")
    .option("--force", FORCE)
    .action(async (source, flags) => (await import("./codegen.ts")).codegen(source, flags));

  addRewrite(program);
  addConvert(program);
  program.commands.forEach(addRemoteFlags);
  return program;
}
