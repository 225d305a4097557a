// @ts-check
// Runs under wine. Bun opens a relative path through its drive's device, such as \Device\HarddiskVolume1, below which
// wine finds no files. This gives each drive a device name that wine does look into, for as long as its server runs.
import koffi from "koffi";

const RAW_TARGET = 1;
const REMOVE = 2;

const kernel32 = koffi.load("kernel32.dll");
const define = kernel32.func("int DefineDosDeviceW(uint32_t, str16, str16)");
const query = kernel32.func("uint32_t QueryDosDeviceW(str16, void *, uint32_t)");

for (const drive of ["C:", "Z:"]) {
  const [wanted, found] = [`\\??\\${drive}`, Buffer.alloc(512)];
  query(drive, found, found.length / 2);
  if (found.toString("utf16le").startsWith(wanted)) continue;
  define(REMOVE, drive, null);
  if (!define(RAW_TARGET, drive, wanted)) throw new Error(`wine did not let ${drive} be defined again`);
}
