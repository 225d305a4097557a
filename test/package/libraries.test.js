// The libraries for macOS cannot be run here, so these tests check what its loader would. Under wine a DLL finds
// libraries that Windows may lack, so the DLL is checked too. The libraries for glibc must also suit musl.
import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { before, test } from "node:test";
import { buildEveryLibrary, libraryPath } from "../../scripts/build.js";
import { platformNamed } from "../../scripts/platforms.js";
import { root } from "../../scripts/shell.js";
import { zig } from "../../scripts/toolchain.js";
import { readElf } from "./elf.js";
import { readMachO } from "./mach-o.js";
import { muslLdd } from "./machines.js";
import { readDll } from "./portable-executable.js";
import { scratch, shell } from "./projects.js";

const API = readFileSync(join(root, "zig-src/exports.zig"), "utf8")
  .match(/(?<=export fn )bq_\w+/g)
  .sort();

/** The compiler, its runtime and the linker add these, which macOS has had since 10.15 or before. */
const IMPLICIT_IMPORTS =
  /^(dyld_stub_binder|__tlv_bootstrap|___stack_chk_(fail|guard)|___bzero|__availability_version_check|_sys_icache_invalidate)$/;
const HEADERS = `dlfcn.h errno.h fcntl.h malloc/malloc.h math.h pthread.h sched.h setjmp.h signal.h stdio.h stdlib.h
  string.h sys/mman.h sys/stat.h sys/sysctl.h sys/uio.h time.h unistd.h`.split(/\s+/);

before(() => buildEveryLibrary());

/**
 * The symbols that a C program gets when it uses these functions through Apple's headers. Compiling fails if one is
 * undeclared, or newer than the oldest macOS.
 */
async function symbolsFromHeaders(platform, symbols) {
  const addresses = symbols.map((symbol) => `(void *)&${symbol.slice(1).split("$")[0]}`);
  const source = `${HEADERS.map((name) => `#include <${name}>\n`).join("")}void *used[] = {${addresses.join(", ")}};\n`;
  writeFileSync(join(scratch, "imports.c"), source);
  const flags = ["-target", platformNamed(platform).target, "-O1", "-Werror=unguarded-availability"];
  await shell(scratch, [zig(), "cc", ...flags, "-c", "imports.c", "-o", "imports.o"]);
  return readMachO(readFileSync(join(scratch, "imports.o"))).imports;
}

for (const arch of ["arm64", "x64"]) {
  const platform = `darwin-${arch}`;
  const library = () => readMachO(readFileSync(libraryPath(platform)));

  test(`${platform} is a library for macOS 13 that needs only libSystem`, () => {
    const { isLibrary, cpu, minimumMacos, libraries, installName, segmentOffsets } = library();
    assert.deepEqual({ isLibrary, cpu, minimumMacos }, { isLibrary: true, cpu: arch, minimumMacos: "13.0" });
    assert.deepEqual(libraries, ["/usr/lib/libSystem.B.dylib"]);
    assert.equal(installName, "@rpath/libbunquet.dylib");
    for (const offset of segmentOffsets) assert.equal(offset % (arch === "arm64" ? 16384 : 4096), 0);
  });

  test(`${platform} exports bunquet's functions, and none of the codecs'`, () => {
    // Zig's linker exports these two markers from every library.
    const exported = library().exports.filter((name) => !["__mh_dylib_header", "___dso_handle"].includes(name));
    assert.deepEqual(
      exported.sort(),
      API.map((name) => `_${name}`),
    );
  });

  // On x64, `fstat` is an old function with another struct, and the headers rename calls to `fstat$INODE64`.
  test(`${platform} imports only what macOS 13 has, by the names that Apple's headers give`, async () => {
    // A $NOCANCEL function differs only in that it ignores pthread_cancel.
    const names = new Set(library().imports.map((name) => name.replace("$NOCANCEL", "")));
    const imports = [...names].filter((name) => !IMPLICIT_IMPORTS.test(name));
    assert.ok(imports.includes("_pread"));
    assert.deepEqual(imports.sort(), (await symbolsFromHeaders(platform, imports)).sort());
  });
}

test("darwin-arm64 has the ad hoc signature without which macOS refuses to load it", () => {
  const file = readFileSync(libraryPath("darwin-arm64"));
  const { magic, isAdHoc, start, end, signedBytes, pageSize, hashes } = readMachO(file).signature;
  assert.deepEqual(
    { magic, isAdHoc, signedBytes, end },
    { magic: 0xfade0c02, isAdHoc: true, signedBytes: start, end: file.length },
  );
  const expected = Array.from({ length: Math.ceil(start / pageSize) }, (_, page) =>
    createHash("sha256")
      .update(file.subarray(page * pageSize, Math.min(start, (page + 1) * pageSize)))
      .digest("hex"),
  );
  assert.deepEqual(hashes, expected);
});

// An executable from `bun build --compile` holds only the library for glibc.
for (const [platform, cpu] of [
  ["linux-x64", "x86_64"],
  ["linux-arm64", "aarch64"],
]) {
  // glibc's headers send some calls to functions of other names, which musl may lack or define otherwise.
  test(`${platform} imports only what ${platform}-musl does, and musl loads it`, async () => {
    const imports = (name) => readElf(readFileSync(libraryPath(name))).imports.sort();
    assert.ok(imports(platform).includes("pread"));
    assert.deepEqual(imports(platform), imports(`${platform}-musl`));
    const listed = await shell(scratch, [...muslLdd(cpu), libraryPath(platform)]);
    const found = [...listed.matchAll(/=> (\S+)/g)].map(([, path]) => path);
    assert.ok(found.length > 0);
    for (const path of found) assert.match(path, /musl/);
  });
}

test("win32-x64 exports bunquet's functions, and needs only DLLs that are part of Windows", () => {
  const { isX64, exports, libraries } = readDll(readFileSync(libraryPath("win32-x64")));
  assert.ok(isX64);
  // Zig exports the entry point of every DLL.
  assert.deepEqual(exports.filter((name) => name !== "_DllMainCRTStartup").sort(), API);
  assert.ok(libraries.length > 0);
  for (const name of libraries) assert.match(name, /^(kernel32|ntdll|api-ms-win-(crt|core)-[\w-]+)\.dll$/i);
});
