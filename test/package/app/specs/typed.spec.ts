import { readRows, writeBuffer } from "bunquet";
import { parseSchema } from "bunquet/schema";

declare function test(name: string, body: () => Promise<void>): void;
declare function expect(value: unknown): { toEqual(expected: unknown): void };

test("TypeScript that is compiled to CommonJS finds the package and its types", async () => {
  const schema = parseSchema("message m { required int32 id; }");
  expect(await readRows(await writeBuffer([{ id: 1 }], { schema }))).toEqual([{ id: 1 }]);
});
