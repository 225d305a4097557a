// Why the native library did not load, and what to do about it.
import { builtin } from "../base/builtins.ts";
import { ParquetError } from "../base/errors.ts";
import { libraryName, platformName } from "./locate.ts";

const SUPPORTED = /^(linux-(x64|arm64)(-musl)?|darwin-(x64|arm64)|win32-x64)$/;
const NEEDS =
  "bunquet needs Linux (glibc 2.28 or later, or musl) or macOS 13 or later on x64 or arm64, or Windows on x64";
const CONTAINER = "run it in a container based on a current Debian or Ubuntu, such as node:slim or oven/bun:slim";
const REINSTALL = "reinstall bunquet, or run `npm run build` in a clone of it";

function unsupported(message: string): ParquetError {
  return new ParquetError("UNSUPPORTED", message);
}

function remedy(): string {
  if (!process.env.BUNQUET_LIBRARY) return REINSTALL;
  return `unset BUNQUET_LIBRARY, or point it at a ${libraryName()} built for this machine from this version of bunquet`;
}

export function notFound(): ParquetError {
  const platform = platformName();
  if (!SUPPORTED.test(platform)) {
    const wayOut = platform === "win32-arm64" ? "use the x64 build of Node or Bun, which Windows emulates" : CONTAINER;
    return unsupported(`${NEEDS}, and this is ${platform}; ${wayOut}`);
  }
  return unsupported(
    `bunquet's native library for ${platform} is missing; ${REINSTALL}. If a bundler left it behind, ` +
      `mark bunquet as external, or set BUNQUET_LIBRARY to the path of ${libraryName()}`,
  );
}

export function mismatched(path: string, reason: string): ParquetError {
  return unsupported(`the native library ${path} does not match bunquet's JavaScript: ${reason}; ${remedy()}`);
}

export function cannotOpen(path: string, error: Error): ParquetError {
  const cause = error.message.split("\n")[0];
  if (process.env.BUNQUET_LIBRARY && !builtin("fs").existsSync(path)) {
    return unsupported(`BUNQUET_LIBRARY names ${path}, which does not exist; ${remedy()}`);
  }
  if (/cannot find.*koffi/i.test(cause)) {
    return unsupported(
      `on Node, bunquet needs koffi and its binary for this platform (${cause}); ` +
        "install again on this machine, without omitting optional dependencies",
    );
  }
  if (/GLIBC_[\d.]+' not found/.test(cause)) {
    return unsupported(`${NEEDS}, and this system's glibc is older (${cause}); ${CONTAINER}`);
  }
  if (/built for macOS [\d.]+ which is newer/.test(error.message)) {
    return unsupported(`${NEEDS}, and this macOS is older (${cause}); update it, or ${CONTAINER}`);
  }
  const symbol = /(?:symbol|function) ["'](bq_\w+)/i.exec(cause)?.[1];
  if (symbol) return mismatched(path, `it lacks ${symbol}`);
  return unsupported(`cannot load ${path} as bunquet's native library for ${platformName()} (${cause}); ${remedy()}`);
}
