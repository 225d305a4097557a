// Makes a Footer with no row groups from a schema that no file has yet: a dataset's merged schema, or one to be
// written. Names and projections then work on it as on a file's.

import { NONE, Node, RowGroup, Summary } from "../native/abi.ts";
import { NO_SPAN, RequestBuilder, U32 } from "../native/request.ts";
import { Footer } from "./footer.ts";
import type { GeospatialNode } from "./geospatial.ts";
import type { LogicalField } from "./logical-field.ts";

export const GROUP: Node = {
  parent: NONE,
  childCount: 0,
  typeLength: 0,
  precision: 0,
  scale: 0,
  fieldId: 0,
  maxDefinitionLevel: 0,
  maxRepetitionLevel: 0,
  elementDefinitionLevel: 0,
  hasFieldId: false,
  repetition: "required",
  physicalType: "GROUP",
  logicalType: "NONE",
  timeUnit: "MILLIS",
  isUtc: false,
  bitWidth: 0,
  isSigned: true,
  number: "not_a_number",
  hasKnownOrder: false,
  isLegacyCalendar: false,
  calendarZone: "fixed",
  calendarOffset: 0,
};

/** As `Summary` in zig-src/base/abi.zig describes it. */
function geospatialRecord({ geospatial }: GeospatialNode, index: number): Uint8Array[] {
  if (!geospatial) return [];
  const crs = Buffer.from(geospatial.crs);
  return [new Uint8Array(Int32Array.of(index, geospatial.edgeAlgorithm, crs.length).buffer), crs];
}

/** Takes nodes depth first. Node 0 is the root. */
export class FooterBuilder {
  readonly #nodes: Node[] = [{ ...GROUP }];
  readonly #names: string[];

  constructor(rootName = "schema") {
    this.#names = [rootName];
  }

  add(parent: number, name: string, type: Node, repetition: Node["repetition"]): number {
    const above = this.#nodes[parent];
    const maxDefinitionLevel = above.maxDefinitionLevel + Number(repetition !== "required");
    above.childCount++;
    this.#nodes.push({
      ...type,
      parent,
      childCount: 0,
      repetition,
      maxDefinitionLevel,
      maxRepetitionLevel: above.maxRepetitionLevel + Number(repetition === "repeated"),
      elementDefinitionLevel: repetition === "repeated" ? maxDefinitionLevel : above.elementDefinitionLevel,
    });
    return this.#names.push(name) - 1;
  }

  finish(): Footer {
    const nodes = this.#nodes;
    const starts = [0];
    for (const name of this.#names) starts.push(starts[starts.length - 1] + Buffer.byteLength(name));
    const leaves = [...nodes.keys()].filter((node) => nodes[node].physicalType !== "GROUP");
    const absent = { offset: NONE, count: 0 };
    const summary = new RequestBuilder(Summary);
    return new Footer(
      summary.finish({
        fileSize: 0,
        footerLength: 0,
        nodes: summary.array(Node, nodes),
        leaves: summary.array(U32, leaves),
        rowGroups: summary.array(RowGroup, []),
        sortingColumns: NO_SPAN,
        names: summary.bytes(Buffer.from(this.#names.join(""))),
        nameStarts: summary.array(U32, starts),
        geospatial: summary.bytes(Buffer.concat(nodes.flatMap(geospatialRecord))),
        createdBy: absent,
        keyValues: absent,
      }),
    );
  }
}

type TreeField<F> = Pick<LogicalField, "name" | "kind" | "nullable"> & {
  type: Node;
  node: number;
  children: readonly F[];
};

/** The tree as a footer, with lists in their standard three levels. Also gives the field that each node stands for. */
export function footerOfTree<F extends TreeField<F>>(root: F, rootName?: string): { footer: Footer; fields: F[] } {
  const builder = new FooterBuilder(rootName);
  const fields = [root];
  function add(field: F, parent: number, repetition: Node["repetition"]): void {
    const { kind, type, children } = field;
    const { fieldId, hasFieldId } = type;
    const isList = kind === "list" || kind === "map";
    const own: Node = isList ? { ...GROUP, fieldId, hasFieldId, logicalType: kind === "map" ? "MAP" : "LIST" } : type;
    field.node = builder.add(parent, field.name, own, repetition);
    fields.push(field);
    const inner = kind === "list" ? builder.add(field.node, "list", GROUP, "repeated") : field.node;
    if (kind === "list") fields.push(children[0]);
    for (const child of children) add(child, inner, kind === "map" ? "repeated" : repetitionOf(child));
  }
  for (const field of root.children) add(field, 0, repetitionOf(field));
  return { footer: builder.finish(), fields };
}

function repetitionOf({ nullable }: { nullable: boolean }): Node["repetition"] {
  return nullable ? "optional" : "required";
}
