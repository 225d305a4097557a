// Reads the few elements that are needed from S3's replies.

const ENTITIES: Record<string, string> = { amp: "&", lt: "<", gt: ">", quot: '"', apos: "'" };

/** The content of each element of a name. A listing's elements have no attributes, and none holds its own kind. */
export function elements(xml: string, name: string): string[] {
  return xml
    .split(`<${name}>`)
    .slice(1)
    .map((rest) => rest.split(`</${name}>`, 1)[0]);
}

export function textOf(xml: string, name: string): string | undefined {
  return elements(xml, name)[0]?.replace(/&(#x[\da-f]{1,5}|#\d{1,6}|\w+);/gi, (whole, entity: string) =>
    entity[0] === "#" ? String.fromCodePoint(Number(`0${entity.slice(1)}`)) : (ENTITIES[entity] ?? whole),
  );
}
