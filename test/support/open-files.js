// The files that this process has open, also those that the native library opened.
import { execFileSync } from "node:child_process";
import { readdirSync, readlinkSync } from "node:fs";
import { createRequire } from "node:module";

const require = createRequire(import.meta.url);

function onLinux() {
  return readdirSync("/proc/self/fd").flatMap((descriptor) => {
    try {
      return [readlinkSync(`/proc/self/fd/${descriptor}`)];
    } catch {
      // The listing's own descriptor is closed by now.
      return [];
    }
  });
}

function onMacOs() {
  const listing = execFileSync("/usr/sbin/lsof", ["-a", "-p", `${process.pid}`, "-d", "0-65535", "-Fn"]);
  return Array.from(String(listing).matchAll(/^n(\/.*)/gm), ([, path]) => path);
}

let kernel32;

function loadKernel32() {
  if (process.versions.bun) {
    return require("bun:ffi").dlopen("kernel32.dll", {
      GetFileType: { args: ["u64"], returns: "u32" },
      GetHandleInformation: { args: ["u64", "ptr"], returns: "i32" },
      GetFinalPathNameByHandleW: { args: ["u64", "ptr", "u32", "u32"], returns: "u32" },
    }).symbols;
  }
  const library = require("koffi").load("kernel32.dll");
  return {
    GetFileType: library.func("uint32_t GetFileType(uint64_t)"),
    GetHandleInformation: library.func("int GetHandleInformation(uint64_t, void *)"),
    GetFinalPathNameByHandleW: library.func("uint32_t GetFinalPathNameByHandleW(uint64_t, void *, uint32_t, uint32_t)"),
  };
}

const FILE_TYPE_DISK = 1;
/** Handles are multiples of 4, and free ones are used again, so after this many free ones no others are expected. */
const LONGEST_GAP = 512;

function onWindows() {
  kernel32 ??= loadKernel32();
  const buffer = Buffer.alloc(1 << 16);
  const paths = [];
  for (let handle = 4, gap = 0; gap < LONGEST_GAP; handle += 4) {
    gap = kernel32.GetHandleInformation(handle, buffer) ? 0 : gap + 1;
    if (gap > 0 || kernel32.GetFileType(handle) !== FILE_TYPE_DISK) continue;
    const length = kernel32.GetFinalPathNameByHandleW(handle, buffer, buffer.length / 2, 0);
    if (length > 0) paths.push(buffer.toString("utf16le", 0, 2 * length).replace(/^\\\\\?\\/, ""));
  }
  return paths;
}

/** What this process's descriptors lead to, with the system's own separator. */
export function openDescriptors() {
  return { win32: onWindows, darwin: onMacOs, linux: onLinux }[process.platform]();
}
