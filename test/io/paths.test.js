// Every way to spell a local path. Most of them are Windows' own.
import assert from "node:assert/strict";
import { existsSync, mkdirSync, readdirSync, readFileSync } from "node:fs";
import { join, sep } from "node:path";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { openDataset, readRows, readRowsSync, write, writeSync } from "bunquet";
import { testUnless } from "../support/backends.js";
import { bunquet, jsonOf } from "../support/cli.js";
import { folderMaker, idFile, idsOf } from "../support/datasets.js";
import { parquetError } from "../support/errors.js";
import { needsPosix, needsWindows, withSlashes } from "../support/platform.js";

const makeFolder = folderMaker();
const FILES = { "k=a/1.parquet": idFile(1), "k=a/2.parquet": idFile(2), "k=b/3.parquet": idFile(3) };
const ROWS = [
  { id: 1, k: "a" },
  { id: 2, k: "a" },
  { id: 3, k: "b" },
];

/** Reads and writes in a folder of FILES. `at` spells a path below it, which it is given with `/`. */
async function assertUsable(at) {
  assert.deepEqual(readRowsSync(at("k=a/1.parquet")), [{ id: 1 }]);
  assert.deepEqual(await readRows(at("k=b/../k=a/2.parquet")), [{ id: 2 }]);
  for (const several of ["", "*/*.parquet", "**/*.parquet", "k=?", "./k=[ab]/", "k={a,b}/*"])
    assert.deepEqual(await readRows(at(several)), ROWS, String(at(several)));
  assert.deepEqual(readRowsSync([at("k=a/1.parquet"), at("k=a/2.*"), at("k=b")]), ROWS);
  assert.deepEqual(await readRows((await openDataset(at(""))).splits()), ROWS);
  for (const id of [4, 5]) await write(at("out.parquet"), [{ id }]);
  assert.deepEqual(await readRows(at("out.parquet")), [{ id: 5 }]);
  for (const existing of ["error", "replace", "append"])
    writeSync(at("new/out/"), ROWS, { partitionBy: "k", existing });
  assert.deepEqual(idsOf(await readRows(at("new/out"))), [1, 2, 1, 2, 3, 3]);
  const missing = at("missing.parquet");
  await assert.rejects(readRows(missing), parquetError("IO", { message: /ENOENT/ }));
  await assert.rejects(readRows(at("k=a/*.csv")), parquetError("IO", { message: /no files match/ }));
}

async function inFolder(folder, work) {
  const earlier = process.cwd();
  process.chdir(folder);
  try {
    await work();
  } finally {
    process.chdir(earlier);
  }
}

const backslashed = (path) => path.replaceAll("/", "\\");
const asShare = (path) => `//localhost/${path[0]}$${path.slice(2)}`;

const WINDOWS_FORMS = {
  "C:\\data": backslashed,
  "c:/data": (path) => path[0].toLowerCase() + path.slice(1),
  "C:\\data/mixed": (path) => path.replace("/", "\\").replace("k=a/", "k=a\\"),
  "\\data": (path) => backslashed(path.slice(2)),
  "/data": (path) => path.slice(2),
  "\\\\?\\C:\\data": (path) => `\\\\?\\${backslashed(path)}`,
  "\\\\.\\C:\\data": (path) => `\\\\.\\${backslashed(path)}`,
};
const SHARE_FORMS = {
  "\\\\server\\share\\data": (path) => backslashed(asShare(path)),
  "//server/share/data": asShare,
  "\\\\?\\UNC\\server\\share\\data": (path) => `\\\\?\\UNC${backslashed(asShare(path).slice(1))}`,
};
const lacksShare =
  needsWindows ?? (existsSync(asShare(withSlashes(process.cwd()))) ? undefined : "this drive is not shared");

for (const [reason, forms] of [
  [needsWindows, WINDOWS_FORMS],
  [lacksShare, SHARE_FORMS],
]) {
  for (const [name, spell] of Object.entries(forms)) {
    testUnless(reason, `a path such as ${name}`, () => {
      const root = makeFolder(FILES);
      return assertUsable((path) => spell(`${root}/${path}`));
    });
  }
}

test("a relative path", () =>
  inFolder(makeFolder(FILES), () => assertUsable((path) => `.${sep}${path.replaceAll("/", sep)}`)));

testUnless(needsWindows, "a path such as C:data, which starts in that drive's working directory", () => {
  const root = makeFolder(FILES);
  return inFolder(root, () => assertUsable((path) => root.slice(0, 2) + backslashed(path)));
});

const NAMES = {
  "names outside ASCII": "données 日本語 🙂",
  "signs that a URL escapes": "100% #1 & a+b",
  "more than 260 characters": Array(6).fill("long".repeat(20)).join("/"),
};

for (const [name, middle] of Object.entries(NAMES)) {
  const made = () => {
    const below = Object.entries(FILES).map(([path, bytes]) => [`${middle}/${path}`, bytes]);
    return join(makeFolder(Object.fromEntries(below)), middle);
  };

  test(`a path with ${name}`, () => {
    const root = made();
    return assertUsable((path) => root + sep + path.replaceAll("/", sep));
  });

  test(`a file: URL with ${name}`, () => {
    const { href } = pathToFileURL(made());
    return assertUsable((path) => new URL(`${href}/${path.replace("?", "%3F")}`));
  });

  test(`the command takes a path with ${name}`, async () => {
    const root = made();
    await bunquet(["rewrite", join(root, "*", "*.parquet"), join(root, "all.parquet")]);
    assert.deepEqual(jsonOf(await bunquet(["cat", join(root, "all.parquet")])), ROWS);
  });
}

test("a dataset's files are named with the separator that the caller used", async () => {
  const root = makeFolder(FILES);
  const pathsOf = async (source) => (await openDataset(source)).files;
  const names = Object.keys(FILES);
  assert.deepEqual(
    await pathsOf(root),
    names.map((name) => `${root}/${name}`),
  );
  for (const source of [join(root), join(root, "*", "*")])
    assert.deepEqual(
      await pathsOf(source),
      names.map((name) => join(root, name)),
    );
});

test("brackets escape a glob's signs on every system", async () => {
  const root = makeFolder({ "[a]/1.parquet": idFile(1), "a/2.parquet": idFile(2) });
  assert.deepEqual(idsOf(await readRows(join(root, "[[]a]", "*.parquet"))), [1]);
});

testUnless(needsPosix, "outside Windows, a backslash and a colon are parts of a name", () =>
  inFolder(makeFolder({ "C:\\a/1.parquet": idFile(1) }), async () => {
    assert.deepEqual(idsOf(await readRows("C:\\a")), [1]);
  }),
);

testUnless(needsWindows, "a name that Windows forbids is an IO error, and leaves nothing", async () => {
  const root = makeFolder({});
  for (const name of ["a?.parquet", "a|b.parquet", '"a".parquet']) {
    await assert.rejects(write(join(root, name), ROWS), parquetError("IO"));
    await assert.rejects(readRows(join(root, name)), parquetError("IO"));
  }
  assert.deepEqual(readdirSync(root), []);
});

test("a generated test imports its module by a path with `/`", async () => {
  const cwd = makeFolder(FILES);
  for (const name of ["src", "test"]) mkdirSync(join(cwd, name));
  const [module, tests] = [join("src", "row.ts"), join("test", "row.test.ts")];
  await bunquet(["codegen", join("k=a", "1.parquet"), "--output", module, "--test", tests], { cwd });
  assert.match(readFileSync(join(cwd, tests), "utf8"), /from "\.\.\/src\/row\.[jt]s"/);
});
