// A dataset's merged schema as JSON. Read back, it is merged with the split's files as if one more file had it, which
// gives them the dataset's columns, order and types. Stored splits hold these names and values, so they may never change.

import {
  type Check,
  checkBoolean,
  checkCount,
  checkOptions,
  checkText,
  expected,
  listOf,
  oneOf,
} from "../../base/arguments.ts";
import { invalid } from "../../base/errors.ts";
import type { ArrowHint } from "../../format/arrow-schema.ts";
import { FooterBuilder, GROUP } from "../../format/footer-builder.ts";
import { contentId } from "../../format/logical-field.ts";
import { LogicalType, type Node, NumberKind, PhysicalType, Repetition, TimeUnit } from "../../native/abi.ts";
import type { SplitSchema } from "../listing/fragment.ts";
import { KEY_TYPES, TEXT_ORDERS } from "../listing/key-types.ts";
import type { PartitionKeys } from "../listing/partitions.ts";
import type { MergedSchema } from "../schema/merged-schema.ts";

/** Deeper than any file's fields, and too shallow to overflow the stack. */
const DEEPEST_FIELD = 512;

export function pairOf<T>(check: Check<T>): Check<[string, T]> {
  return (value, name) => {
    if (!Array.isArray(value) || value.length !== 2) throw expected(name, "a name and a value", value);
    return [checkText(value[0], name), check(value[1], name)];
  };
}

/** An object with all of these members, and no other. */
export function recordOf<Checks extends Record<string, Check<unknown>>>(
  checks: Checks,
): Check<{ [Name in keyof Checks]: ReturnType<Checks[Name]> }> {
  return (value, name) => {
    const checked = checkOptions(value, checks, name);
    const missing = Object.keys(checks).find((member) => !(member in checked));
    if (missing) throw invalid(`${name} lacks \`${missing}\``);
    return checked as never;
  };
}

function checkInt32(value: unknown, name: string): number {
  if (typeof value !== "number" || value !== (value | 0)) throw expected(name, "a 32-bit integer", value);
  return value;
}

/** Each is left out where it is as in `GROUP`. */
const TYPE_CHECKS = {
  repetition: oneOf(Repetition),
  physicalType: oneOf(PhysicalType),
  logicalType: oneOf(LogicalType),
  number: oneOf(NumberKind),
  typeLength: checkCount,
  precision: checkInt32,
  scale: checkInt32,
  timeUnit: oneOf(TimeUnit),
  isUtc: checkBoolean,
  bitWidth: checkCount,
  isSigned: checkBoolean,
  hasFieldId: checkBoolean,
  fieldId: checkInt32,
  geospatial: recordOf({ crs: checkText, edgeAlgorithm: checkInt32 }),
};

const FIELD_CHECKS = {
  ...TYPE_CHECKS,
  name: checkText,
  /** Counted from 1 among the fields. Left out at the top. */
  parent: checkCount,
  timeZone: checkText,
  listSize: checkInt32,
  durationUnit: checkInt32,
  dictionary: recordOf({ indexBits: checkCount, isSigned: checkBoolean, isOrdered: checkBoolean }),
  /** Bytes that are not text are a list of numbers. */
  metadata: listOf(pairOf((value, name) => (typeof value === "string" ? value : listOf(checkCount)(value, name)))),
};

const checkSchema = recordOf({
  name: checkText,
  /** Depth first. */
  fields: listOf((value, name) => checkOptions(value, FIELD_CHECKS, name)),
  keys: listOf(pairOf(oneOf(KEY_TYPES))),
  /** The keys of text that compare as something else. Left out where there are none. */
  keyOrders: listOf(pairOf(oneOf(TEXT_ORDERS))),
});

export function describeSchema(schema: MergedSchema, keys: PartitionKeys): Record<string, unknown> {
  const { footer } = schema.info;
  const { hints } = schema.annotations();
  const fields = Array.from({ length: footer.nodeCount - 1 }, (_, i) => {
    const node = footer.node(i + 1);
    const { metadata = [], layoutTag: _layoutTag, ...hint } = hints.get(contentId(i + 1)) ?? {};
    const pairs = Array.from(metadata, ([key, value]) => [key, typeof value === "string" ? value : [...(value ?? [])]]);
    const type = (Object.keys(TYPE_CHECKS) as (keyof Node)[]).filter((name) => node[name] !== GROUP[name]);
    const members = [
      ["name", footer.name(i + 1)],
      ["parent", node.parent || undefined],
      ...type.map((name) => [name, node[name]]),
      ...Object.entries(hint),
      ["metadata", pairs.length > 0 ? pairs : undefined],
    ];
    return Object.fromEntries(members.filter(([, value]) => value !== undefined));
  });
  const names = keys.names.sort();
  const described = { name: footer.name(0), fields, keys: names.map((name) => [name, keys.typeOf(name)]) };
  const keyOrders = names.map((name) => [name, keys.orderOf(name)]).filter(([, order]) => order !== "text");
  return keyOrders.length > 0 ? { ...described, keyOrders } : described;
}

export function parseSplitSchema(value: unknown): SplitSchema {
  const { name: rootName, fields, keys, keyOrders } = checkSchema({ keyOrders: [], ...(value as object) }, "`schema`");
  const builder = new FooterBuilder(rootName);
  const hints = new Map<number, ArrowHint>();
  const openGroups = [0];
  for (const {
    name = "",
    parent = 0,
    timeZone,
    listSize,
    durationUnit,
    dictionary,
    metadata = [],
    ...given
  } of fields) {
    const depth = openGroups.lastIndexOf(parent);
    if (depth < 0 || depth > DEEPEST_FIELD) throw invalid("its fields do not form a tree");
    const type = { ...GROUP, ...given };
    const node = builder.add(parent, name, type, type.repetition);
    openGroups.length = depth + 1;
    if (type.physicalType === "GROUP") openGroups.push(node);
    const pairs = metadata.map(
      ([key, text]) => [key, typeof text === "string" ? text : Uint8Array.from(text)] as const,
    );
    hints.set(contentId(node), { metadata: new Map(pairs), timeZone, listSize, durationUnit, dictionary });
  }
  return {
    footer: builder.finish(),
    hints,
    keyTypes: new Map(keys),
    keyOrders: new Map([...keys.map(([name]) => [name, "text"] as const), ...keyOrders]),
  };
}
