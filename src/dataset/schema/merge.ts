// One tree of fields from the schemas of all files, matched by name.
import { ParquetError } from "../../base/errors.ts";
import type { ArrowHint } from "../../format/arrow-schema.ts";
import type { Footer } from "../../format/footer.ts";
import { FooterBuilder, GROUP } from "../../format/footer-builder.ts";
import { type LogicalField, logicalFieldOf } from "../../format/logical-field.ts";
import { foldCase } from "../../format/names.ts";
import type { Node } from "../../native/abi.ts";
import type { PartitionKeys } from "../listing/partitions.ts";
import { isVoid, LEAVES, typeText, VOID, widen } from "./widen.ts";

/** A file schema together with the partition keys in the file's path. Files that are alike in both share one. */
export interface PhysicalSchema {
  readonly index: number;
  readonly footer: Footer;
  readonly keys: readonly string[];
  /** The name of their pandas index, where that is a range and the read wants it as a column. */
  readonly indexName?: string | undefined;
  /** The leaf nodes that are marked as the null type and hold values all the same. They count as their physical type. */
  readonly mislabelled?: readonly number[] | undefined;
  /** The `geoKeyValues` of its files. */
  readonly geo?: Set<Uint8Array | undefined> | undefined;
  /** The first such file, for errors. */
  readonly file: string | undefined;
  /** Set only for a schema that has no files: a table's, or the one that a split carries for the rest of its dataset. */
  readonly hints?: ReadonlyMap<number, ArrowHint>;
  /** Set only for a table's schema, whose types are the result's. It says which types of files can be read as one. */
  readonly canRead?: (stored: Node, declared: Node) => boolean;
  /** Set for the files of a table: the top-level fields that it still has, under its names. Any other reads as null. */
  readonly fields?: readonly LogicalField[] | undefined;
}

/** A field as one physical schema has it. */
export interface FileField {
  readonly physicalSchema: PhysicalSchema;
  /** The physical schema's own, unless the value comes from the path. */
  readonly footer: Footer;
  readonly logicalField: LogicalField;
  /** Set for a pandas index that is a range. As for a key, the file stores no values. */
  readonly isIndex?: boolean;
}

export interface MergedField {
  /** With `ignoreCase`, a selected column takes the spelling that `columns` has. */
  name: string;
  readonly kind: LogicalField["kind"];
  type: Node;
  readonly nullable: boolean;
  readonly parent: MergedField | undefined;
  readonly children: MergedField[];
  /** Indexed by `PhysicalSchema.index`. */
  readonly fileFields: readonly (FileField | undefined)[];
  /** Whether it is a partition key. A file that lacks one has nulls, whatever `missingColumns` says. */
  isKey?: boolean;
  /** Of a Variant: its children are not the files' own, but are made from all of those. */
  isUnshredded?: boolean;
  /** Of the root: whether the fields below it were matched whatever their letter case. */
  readonly ignoresCase?: boolean;
  /** Two that have no common type. That is an error only for a read that needs the field. */
  conflict?: readonly [FileField, FileField];
  /** Its node in the merged footer. */
  node: number;
}

export function nodeOf({ footer, logicalField, physicalSchema }: FileField): Node {
  const node = footer.node(logicalField.node);
  const isMislabelled = footer === physicalSchema.footer && physicalSchema.mislabelled?.includes(logicalField.node);
  return isMislabelled ? { ...node, logicalType: "NONE" } : node;
}

export function isFromPath({ footer, physicalSchema }: FileField): boolean {
  return footer !== physicalSchema.footer;
}

export function hasValues(fileField: FileField): boolean {
  return fileField.logicalField.kind !== "leaf" || !isVoid(nodeOf(fileField));
}

/** Whether the files hold values for the field. They hold none for a partition key, or for the null type. */
export function isStored(fileField: FileField | undefined): fileField is FileField {
  return fileField !== undefined && hasValues(fileField) && !isFromPath(fileField);
}

/** The field as a table's schema has it. That schema is the first. */
export function declarationOf({ fileFields: [first] }: MergedField): FileField | undefined {
  return first?.physicalSchema.canRead && first;
}

/** A field that no file has. */
export function nullField(name: string, parent: MergedField, type = VOID): MergedField {
  return { name, kind: "leaf", type, nullable: true, parent, children: [], fileFields: [], node: 0 };
}

export function pathOf({ name, parent }: MergedField): string {
  if (!parent?.parent) return name;
  const isInner = parent.kind === "list" || parent.kind === "map";
  return isInner ? pathOf(parent) : `${pathOf(parent)}.${name}`;
}

export function mismatch(field: MergedField, [first, second]: readonly [FileField, FileField], advice: string): Error {
  const describe = (fileField: FileField): string => {
    const type =
      fileField.logicalField.kind === "leaf" ? typeText(nodeOf(fileField)) : `a ${fileField.logicalField.kind}`;
    return `${type} in ${isFromPath(fileField) ? "the path of " : ""}${fileField.physicalSchema.file}`;
  };
  return new ParquetError("SCHEMA_MISMATCH", `it is ${describe(first)}, but ${describe(second)}; ${advice}`, {
    file: second.physicalSchema.file,
    column: pathOf(field),
  });
}

export function ignoresCase(field: MergedField): boolean {
  return field.parent ? ignoresCase(field.parent) : field.ignoresCase === true;
}

/** Gives the text by which a name is matched. Names that one file tells apart by their case stay apart. */
function matchingOf(groups: readonly (readonly FileField[])[], parent: MergedField): (name: string) => string {
  if (!ignoresCase(parent)) return (name) => name;
  const toldApart = new Set<string>();
  for (const group of groups) {
    const seen = new Set<string>();
    for (const name of new Set(group.map(({ logicalField }) => logicalField.name)))
      (seen.has(foldCase(name)) ? toldApart : seen).add(foldCase(name));
  }
  return (name) => (toldApart.has(foldCase(name)) ? name : foldCase(name));
}

/** Fields of one name in one group are matched in their order. */
function byName(groups: readonly (readonly FileField[])[], matching: (name: string) => string): FileField[][] {
  const matched: FileField[][] = [];
  const named = new Map<string, FileField[][]>();
  for (const fileField of groups.flat()) {
    const sameName = named.get(matching(fileField.logicalField.name)) ?? [];
    named.set(matching(fileField.logicalField.name), sameName);
    const open = sameName.find(
      (fileFields) => fileFields[fileFields.length - 1].physicalSchema !== fileField.physicalSchema,
    );
    if (open) open.push(fileField);
    else matched.push(sameName[sameName.push([fileField]) - 1]);
  }
  return matched;
}

function findConflict(fileFields: readonly FileField[]): readonly [FileField, FileField] | undefined {
  for (const [i, second] of fileFields.entries()) {
    const first = fileFields.slice(0, i).find((each) => !widen([nodeOf(each), nodeOf(second)]));
    if (first) return [first, second];
  }
  return [fileFields[0], fileFields[fileFields.length - 1]];
}

/** `expected` is the number of physical schemas that could have had the field. */
function mergeField(all: readonly FileField[], parent: MergedField, expected: number): MergedField {
  const typed = all.filter(hasValues);
  const [first = all[0]] = typed;
  const { kind, name } = first.logicalField;
  const alike = typed.filter(({ logicalField }) => logicalField.kind === kind);
  const fileFields: FileField[] = [];
  for (const fileField of all) fileFields[fileField.physicalSchema.index] = fileField;
  const { canRead } = first.physicalSchema;
  const type = kind === "leaf" && alike.length > 0 && !canRead ? widen(alike.map(nodeOf)) : nodeOf(first);
  const field: MergedField = {
    name,
    kind,
    type: type ?? nodeOf(first),
    nullable: typed.length < expected || all.some(({ logicalField }) => logicalField.nullable),
    parent,
    children: [],
    fileFields,
    node: 0,
  };
  const unlike =
    typed.find(({ logicalField }) => logicalField.kind !== kind) ??
    (canRead && kind === "leaf" ? typed.find((each) => !canRead(nodeOf(each), field.type)) : undefined);
  field.conflict = unlike ? [first, unlike] : type ? undefined : findConflict(alike);

  const inner = alike.map((fileField) =>
    fileField.logicalField.children.map((logicalField): FileField => ({ ...fileField, logicalField })),
  );
  // Writers differ in what they call the inner levels of lists and maps.
  const isByName = kind === "struct" && parent.kind !== "map";
  const matched = isByName
    ? byName(inner, matchingOf(inner, parent))
    : first.logicalField.children.map((_, i) => inner.map((each) => each[i]));
  for (const each of matched) field.children.push(mergeField(each, field, alike.length));
  return field;
}

/** Like a key, the index is described by a footer of its own. */
function indexFieldOf(physicalSchema: PhysicalSchema): FileField[] {
  if (physicalSchema.indexName === undefined) return [];
  const builder = new FooterBuilder();
  const node = builder.add(0, physicalSchema.indexName, LEAVES.int64, "optional");
  const footer = builder.finish();
  return [{ physicalSchema, footer, logicalField: logicalFieldOf(footer, node), isIndex: true }];
}

/** The files' columns in the order of their first appearance, then the keys. A key replaces a column of its name. */
export function mergeSchemas(
  physicalSchemas: readonly PhysicalSchema[],
  keys: PartitionKeys,
  ignoreCase: boolean,
): MergedField {
  const builder = new FooterBuilder();
  const nodes = keys.names.map((name) =>
    builder.add(0, name, keys.declaredType(name) ?? LEAVES[keys.typeOf(name)], "optional"),
  );
  const footer = builder.finish();
  const keyFields = new Map(
    nodes.map((node, i) => [keys.names[i], { ...logicalFieldOf(footer, node), name: keys.names[i] }]),
  );
  const fromPath = (physicalSchema: PhysicalSchema, name: string): FileField => ({
    physicalSchema,
    footer,
    logicalField: keyFields.get(name) as LogicalField,
  });

  const root: MergedField = { ...nullField("", undefined as never, GROUP), kind: "struct", ignoresCase: ignoreCase };
  const own = physicalSchemas.map((physicalSchema) => {
    const { footer } = physicalSchema;
    const fields = physicalSchema.fields ?? footer.children(0).map((node) => logicalFieldOf(footer, node));
    const fileFields = fields.map((logicalField) => ({ physicalSchema, footer, logicalField }));
    return [...fileFields, ...indexFieldOf(physicalSchema)];
  });
  const matching = matchingOf(own, root);
  const stored = own.map((fileFields) =>
    fileFields.map((fileField) => {
      const { physicalSchema, logicalField } = fileField;
      const key = physicalSchema.keys.find((name) => matching(name) === matching(logicalField.name));
      return key === undefined ? fileField : fromPath(physicalSchema, key);
    }),
  );
  const matched = byName(stored, matching);
  const sortedKeys = [...keyFields.keys()].sort();
  for (const name of new Set([...physicalSchemas.flatMap((physicalSchema) => physicalSchema.keys), ...sortedKeys])) {
    const fileFields =
      matched.find(([{ logicalField }]) => matching(logicalField.name) === matching(name)) ??
      matched[matched.push([]) - 1];
    const known = new Set(fileFields.map(({ physicalSchema }) => physicalSchema));
    for (const physicalSchema of physicalSchemas) {
      if (!known.has(physicalSchema) && physicalSchema.keys.includes(name))
        fileFields.push(fromPath(physicalSchema, name));
    }
    if (fileFields.length === 0) matched.pop();
  }
  for (const fileFields of matched) root.children.push(mergeField(fileFields, root, physicalSchemas.length));
  for (const name of sortedKeys) {
    const known = root.children.find((field) => matching(field.name) === matching(name));
    const field = known ?? nullField(name, root, LEAVES[keys.typeOf(name)]);
    if (!known) root.children.push(field);
    field.isKey = true;
  }
  return root;
}
