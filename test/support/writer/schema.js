/**
 * A leaf, which has a `type`, or a group, which has `children`.
 * @typedef {object} Field
 * @property {string} name
 * @property {"required" | "optional" | "repeated"} [repetition] default "required"
 * @property {string} [type] a physical type
 * @property {number} [length] of a FIXED_LEN_BYTE_ARRAY
 * @property {string | object} [logical] a name such as "STRING", or a LogicalType such as `decimal(9, 2)`
 * @property {string} [converted]
 * @property {number} [precision] for the converted type DECIMAL
 * @property {number} [scale]
 * @property {number} [fieldId]
 * @property {Field[]} [children]
 */

export const integer = (bitWidth, isSigned) => ({ INTEGER: { bitWidth, isSigned } });
export const decimal = (precision, scale) => ({ DECIMAL: { precision, scale } });
export const time = (unit, isAdjustedToUTC = true) => ({ TIME: { unit: { [unit]: {} }, isAdjustedToUTC } });
export const timestamp = (unit, isAdjustedToUTC = true) => ({ TIMESTAMP: time(unit, isAdjustedToUTC).TIME });

/** The footer's flat list, depth first. */
export function schemaElements(fields) {
  return fields.flatMap((field) => [
    {
      name: field.name,
      type: field.type,
      type_length: field.length,
      repetition_type: field.repetition ?? "required",
      num_children: field.children?.length,
      converted_type: field.converted,
      precision: field.precision,
      scale: field.scale,
      field_id: field.fieldId,
      logicalType: typeof field.logical === "string" ? { [field.logical]: {} } : field.logical,
    },
    ...schemaElements(field.children ?? []),
  ]);
}

/** Each leaf field, with its `path`, `maxDefinition` and `maxRepetition`. */
export function leavesOf(fields, parent = { path: [], maxDefinition: 0, maxRepetition: 0 }) {
  return fields.flatMap((field) => {
    const { repetition = "required" } = field;
    const place = {
      path: [...parent.path, field.name],
      maxDefinition: parent.maxDefinition + Number(repetition !== "required"),
      maxRepetition: parent.maxRepetition + Number(repetition === "repeated"),
    };
    return field.children ? leavesOf(field.children, place) : [{ ...field, ...place }];
  });
}
