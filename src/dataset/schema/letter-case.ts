// Names that differ only in letter case: matched with `ignoreCase`, and warned of without it.

import { invalid } from "../../base/errors.ts";
import { warn } from "../../base/warnings.ts";
import { foldCase } from "../../format/names.ts";

/** What this file needs of a merged field. */
interface Named<Field> {
  readonly name: string;
  readonly kind: string;
  readonly children: readonly Field[];
}

/** Each group's children by their folded names. It is made again when the group has grown. */
const tables = new WeakMap<object, { count: number; byName: Map<string, unknown[]> }>();

/** The children of `group` that have this name in any case. */
export function childrenNamed<Field extends Named<Field>>(group: Field, name: string): Field[] {
  let table = tables.get(group);
  if (table?.count !== group.children.length) {
    table = { count: group.children.length, byName: new Map() };
    for (const child of group.children) {
      const folded = foldCase(child.name);
      if (!table.byName.get(folded)?.push(child)) table.byName.set(folded, [child]);
    }
    tables.set(group, table);
  }
  return (table.byName.get(foldCase(name)) ?? []) as Field[];
}

function fieldsAt<Field extends Named<Field>>(group: Field, path: string): Field[] {
  const found = [...childrenNamed(group, path)];
  for (let dot = path.indexOf("."); dot >= 0 && found.length === 0; dot = path.indexOf(".", dot + 1))
    for (const child of childrenNamed(group, path.slice(0, dot))) found.push(...fieldsAt(child, path.slice(dot + 1)));
  if (found.length > 0 || (group.kind !== "list" && group.kind !== "map")) return found;
  // A path may spell out the inner levels of a list, or omit them.
  return fieldsAt(group.children[0], path.replace(/^list\.(?=.)/i, "")).concat(
    /^list\.(element|item)(\.|$)/i.test(path) ? fieldsAt(group, path.slice("list.".length)) : [],
  );
}

export function findIgnoringCase<Field extends Named<Field>>(group: Field, path: string): Field | undefined {
  const [field, other] = new Set(fieldsAt(group, path));
  if (other) throw invalid("several columns have this name in some letter case; spell it exactly", { column: path });
  return field;
}

export function warnOfCase(...names: [string, string]): void {
  const [first, second] = names.sort();
  warn(
    "BUNQUET_LETTER_CASE",
    `"${first}" and "${second}" differ only in letter case, and count as two columns; join them with \`ignoreCase: true\``,
  );
}
