import assert from "node:assert/strict";
import { mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { defineSchema, generateModule, generateTest, parseSchema, t } from "bunquet/schema";
import { root } from "../../scripts/shell.js";
import { testUnless } from "../support/backends.js";
import { parquetError } from "../support/errors.js";
import { needsSymlinks } from "../support/platform.js";
import { assertExited, runRuntime } from "../support/processes.js";
import { AWKWARD_NAMES, EVERY_TYPE } from "../support/schemas.js";
import { scratchFolder } from "../support/scratch.js";
import { exhaustiveOnly } from "../support/slow.js";

const { folder } = scratchFolder();
const awkward = AWKWARD_NAMES.map((name) => [name, t.int32()]);
const optional = AWKWARD_NAMES.map((name) => [name, t.string().optional()]);
const SMALL = parseSchema(`message sales_order { required int64 id; repeated int32 bare;
  optional group old (LIST) { repeated binary array (UTF8); } }`);

const CASES = [
  [EVERY_TYPE, undefined],
  [defineSchema([...awkward, ["inner", t.list(t.struct(optional))]], { name: "*/\n`" }), undefined],
  [SMALL, undefined],
  ...["date", "Map", "parse", "class", "1 */\n", "bunquet", "any"].map((name) => [
    defineSchema({ a: t.map(t.date(), t.binary()) }),
    name,
  ]),
];

const USE = `import assert from "node:assert/strict";
import { readColumns, type Table } from "bunquet";
import { createSalesOrderWriter, readSalesOrder, readSalesOrderBatches, salesOrderSchema, type SalesOrder } from "./module2.js";
const writer = createSalesOrderWriter("orders.parquet");
await writer.add({ id: 1, bare: [2] });
// @ts-expect-error
await assert.rejects(writer.add({ id: "1", bare: [] }));
await writer.close();
const expected: SalesOrder[] = [{ id: 1n, bare: [2], old: null }];
assert.deepEqual(await readSalesOrder("orders.parquet", { filter: ["id", "=", 1] }), expected);
for await (const batch of readSalesOrderBatches("orders.parquet")) assert.equal(batch.toRows()[0].id + 1n, 2n);
for await (const batch of readSalesOrderBatches("orders.parquet")) {
  const ids: BigInt64Array = batch.column("id").values;
  const bare: number[] = batch.column("bare").get(0);
  const released: Table<SalesOrder> = batch;
  assert.deepEqual([ids[0], bare, released.numRows], [1n, [2], 1]);
  // @ts-expect-error
  assert.throws(() => batch.column("di"));
}
const every = await readColumns("orders.parquet", { schema: salesOrderSchema, columns: ["id"] });
assert.ok((every.column("id").values satisfies BigInt64Array) instanceof BigInt64Array);
// @ts-expect-error
export const wrong = () => readSalesOrder("orders.parquet", { int64: "number" });
`;

const USE_VARIANT = `import assert from "node:assert/strict";
import { readColumnsSync, readRowsSync, type VariantValue, writeBufferSync } from "bunquet";
import { defineSchema, type FieldType, t } from "bunquet/schema";
import { eventSchema } from "./variant.js";
interface Detail { at: Date }
const detail: Detail = { at: new Date(5) };
const released: FieldType<{ metadata: "binary"; value: "binary" }> = t.variant();
const built = defineSchema({ v: t.variant(), list: t.list(t.variant().optional()) });
const bytes = writeBufferSync([{ v: detail, list: [1n, "x", null] }], { schema: built });
const [decoded] = readRowsSync(bytes, { schema: built, variant: "value" });
const values: VariantValue[] = [decoded.v, ...decoded.list];
assert.deepEqual(values, [detail, 1n, "x", null]);
// @ts-expect-error
assert.equal(decoded.v?.metadata, undefined);
const stored: { metadata: Uint8Array; value: Uint8Array } = readRowsSync(bytes, { schema: built })[0].v;
const value: Uint8Array = readColumnsSync(bytes, { schema: built }).column("v.value").get(0);
assert.deepEqual(value, stored.value);
const copy = writeBufferSync([{ v: stored }, { v: 2 }], { schema: eventSchema });
const [first, second] = readRowsSync(copy, { schema: eventSchema, variant: "value" });
assert.deepEqual([first.v, second.v === 2, typeof released], [detail, true, "object"]);
`;

testUnless(needsSymlinks ?? exhaustiveOnly, "generated modules and their tests compile strictly, and run", () => {
  const save = (name, text) => writeFileSync(join(folder, name), text);
  mkdirSync(join(folder, "node_modules"));
  symlinkSync(root, join(folder, "node_modules/bunquet"));
  for (const name of ["fast-check", "@types"])
    symlinkSync(join(root, "node_modules", name), join(folder, "node_modules", name));
  for (const [i, [schema, name]] of CASES.entries()) {
    save(`module${i}.ts`, generateModule(schema, { name }));
    save(`test${i}.ts`, generateTest(schema, { name, modulePath: `./module${i}.js` }));
  }
  save("use.ts", USE);
  save("variant.ts", generateModule(defineSchema({ v: t.variant() }), { name: "event" }));
  save("use-variant.ts", USE_VARIANT);
  save("package.json", '{ "type": "module" }');
  const checks = {
    strict: true,
    noUnusedLocals: true,
    exactOptionalPropertyTypes: true,
    verbatimModuleSyntax: true,
    declaration: true,
  };
  save(
    "tsconfig.json",
    JSON.stringify({
      compilerOptions: { ...checks, target: "es2022", module: "nodenext", types: ["node"], outDir: "out" },
      include: ["*.ts"],
    }),
  );
  assertExited(runRuntime([join(root, "node_modules/typescript/bin/tsc"), "--project", folder]));

  const cwd = join(folder, "out");
  for (const program of ["use.js", "use-variant.js"]) assertExited(runRuntime([program], { cwd }));
  const tests = CASES.map((_, i) => `./test${i}.js`);
  save("out/all.js", tests.map((path) => `import "${path}";`).join("\n"));
  const result = runRuntime(process.versions.bun ? ["test", "--timeout=100000", "./all.js"] : ["all.js"], { cwd });
  assertExited(result);
  assert.match(result.stdout + result.stderr, new RegExp(`\\b(${tests.length} pass|pass ${tests.length})\\b`));
});

test("names stay text, with nothing hidden in them", () => {
  const [, [schema]] = CASES;
  for (const code of [generateModule(schema), generateTest(schema, { modulePath: '"\u2028' })])
    assert.doesNotMatch(code.replaceAll("\n", ""), /[\p{C}\u2028\u2029]/u);
});

test("what cannot have a row type is refused", () => {
  const refused = (message) => parquetError("INVALID_ARGUMENT", { message });
  assert.throws(() => generateModule(parseSchema("required int32 a; required int32 a;")), refused(/"a".*several/));
  assert.throws(() => generateModule(parseSchema("required int32 a (STRING);")), refused(/"a".*STRING/));
  assert.throws(() => generateModule(SMALL, { nam: "a" }), refused(/no option/));
  assert.throws(() => generateTest(SMALL), refused(/modulePath/));
});
