// Keeps `rewrite` and `convert` from replacing a file unnoticed, or adding to a folder that already has files.

import { readdirSync } from "node:fs";
import { checkOptions } from "../base/arguments.ts";
import { REMOTE_CHECKS, type RemoteOptions } from "../io/remote/remote-options.ts";
import { checkSource, isPrefix, isS3 } from "../io/source.ts";
import { drive } from "../native/run.ts";
import { S3Folder } from "../write/s3-destination.ts";
import type { WriteOptions } from "../write/write-options.ts";
import { UsageError } from "./failure.ts";
import { allowReplacing, guardReplacing, interruptibly, refuseTerminal } from "./saving.ts";
import { accessOf, type RemoteFlags, statOf } from "./sources.ts";
import { print } from "./streams.ts";

export interface OutputFlags extends RemoteFlags {
  partitionBy?: string[];
  existing?: WriteOptions["existing"];
  force?: boolean;
}

/** `--header` is for sources, and may hold another server's secret. */
function storeOptions(flags: OutputFlags): RemoteOptions {
  return checkOptions({ s3: accessOf(flags).s3 }, REMOTE_CHECKS, "bunquet");
}

async function guardOutput(destination: string, flags: OutputFlags): ReturnType<typeof guardReplacing> {
  const target = checkSource(destination, "the destination");
  if (!isS3(target)) return guardReplacing(destination, flags);
  if (flags.force || isPrefix(target)) return undefined;
  const { UploadGroup } = await import("../io/upload/s3-upload.ts");
  return (await new UploadGroup(storeOptions(flags)).upload(target).exists()) ? allowReplacing(target.name) : undefined;
}

async function hasEntries(folder: string, flags: OutputFlags): Promise<boolean> {
  const source = checkSource(folder, "the destination");
  if (!isS3(source)) return statOf(folder)?.isDirectory() === true && readdirSync(folder).length > 0;
  const { files, folders } = await drive(new S3Folder(source, storeOptions(flags)).entries(""));
  return files.length + folders.length > 0;
}

export async function checkOutput(destination: string, flags: OutputFlags): Promise<void> {
  const { existing, partitionBy } = flags;
  if (destination === "-") refuseTerminal();
  // Files that stayed beside the new ones would give their rows twice.
  else if (partitionBy && !existing && (await hasEntries(destination, flags)))
    throw new UsageError(`${destination} is not empty; --partition-by needs a new or empty folder, or --existing`);
}

/** Runs `copy`, with care for a file that it would replace. */
export async function writeOutput(
  destination: string,
  flags: OutputFlags,
  isInPlace: boolean,
  copy: (to: string | WritableStream<Uint8Array>, signal?: AbortSignal) => Promise<unknown>,
): Promise<void> {
  if (destination === "-") {
    await copy(new WritableStream({ write: print }));
    return;
  }
  const isGuarded = !flags.partitionBy && !flags.existing && !isInPlace;
  const report = isGuarded ? await guardOutput(destination, flags) : undefined;
  await interruptibly((signal) => copy(destination, signal));
  await report?.();
}
