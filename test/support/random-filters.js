// Random filters on the data of shapes.js. Each comes with its answer for a row (true, false, or null for unknown),
// worked out from the stored values, and with the same question in DuckDB's SQL.
import { sequence } from "./cells.js";
import { inRows } from "./shapes.js";
import { sortKey } from "./writer/statistics.js";

const not = (truth) => (truth === null ? null : !truth);
const any = (truths) => (truths.includes(true) ? true : truths.includes(null) ? null : false);
const all = (truths) => not(any(truths.map(not)));

/** Integers are doubled, so that a value between two of them has a key too. */
function keyOf({ field }, stored) {
  const key = sortKey(field, stored);
  return typeof key === "bigint" ? 2n * key : key;
}

function decimalText(unscaled, scale) {
  const digits = String(unscaled < 0n ? -unscaled : unscaled).padStart(scale + 1, "0");
  return `${unscaled < 0n ? "-" : ""}${digits.slice(0, digits.length - scale)}.${digits.slice(digits.length - scale)}`;
}

/** `count` has `digits` digits after the point of its seconds. */
function instantText(count, digits) {
  const unit = 10n ** BigInt(digits);
  const fraction = ((count % unit) + unit) % unit;
  const text = new Date(Number((count - fraction) / unit) * 1000).toJSON();
  return text?.replace("000Z", String(fraction).padStart(digits, "0"));
}

/** The ways to type the value that is `halves` halves of a stored unit. */
function integerForms({ text, field }, halves) {
  const whole = halves % 2n === 0n ? [halves / 2n] : [];
  const number = Number.isSafeInteger(Number(halves)) ? [Number(halves) / 2] : [];
  const digits = { ms: 3, us: 6, ns: 9 }[text.match(/\[(.s)\]/)?.[1]];
  if (text.startsWith("decimal")) {
    const exact = decimalText(5n * halves, field.logical.DECIMAL.scale + 1);
    return String(halves).length < 14 ? [exact, Number(exact)] : [exact];
  }
  if (text === "date") {
    const date = new Date(Number(halves) * 43_200_000);
    return [...whole, ...number, ...(date.toJSON() ? [date, date.toJSON().replace("T00:00:00.000Z", "")] : [])];
  }
  if (!digits) return [...whole, ...number, decimalText(5n * halves, 1)];
  const instant = instantText(5n * halves, digits + 1);
  const texts = text.startsWith("timestamp") ? [instant] : [instant.match(/^1970-01-01T(.*)/)?.[1]];
  return [...whole, ...number, ...texts.filter(Boolean)];
}

function integerSql({ text, field }, value) {
  if (text.startsWith("decimal")) return `'${decimalText(value, field.logical.DECIMAL.scale)}'::${text}`;
  if (text === "date") return `(DATE '1970-01-01' + ${value})`;
  return text.startsWith("timestamp") ? `make_timestamptz(${value})` : `${value}::HUGEINT`;
}

function bytesLiteral(random, { text }, key) {
  const bytes = Uint8Array.from(Buffer.from(key, "latin1"));
  const [hex, decoded] = [Buffer.from(bytes).toString("hex"), Buffer.from(bytes).toString()];
  const texts = text === "uuid" ? (bytes.length === 16 ? [hex, hex.toUpperCase()] : []) : [decoded];
  const isText = text === "uuid" || Buffer.from(decoded).equals(bytes);
  return { key, given: random.pick([bytes, ...(isText ? texts : [])]), sql: `from_hex('${hex}')` };
}

/** A value to compare with: mostly one that the column holds, or one next to that. */
function randomLiteral(random, type, values, { isForSql }) {
  if (random.chance(0.03)) return { key: null, given: null, sql: "NULL" };
  const stored = values.length > 0 && random.chance(0.85) ? random.pick(values) : type.pick(random);
  const key = keyOf(type, stored);
  if (type.text === "boolean") return { key, given: random.pick([stored, Number(stored), `${stored}`]), sql: stored };
  if (typeof key === "string") {
    const near = [key.slice(0, random.below(key.length + 1)), `${key}\0`, `${key.slice(0, -1)}\xff`];
    return bytesLiteral(random, type, random.chance(0.7) ? key : random.pick(near));
  }
  if (typeof key === "number") {
    const near = random.chance(0.7) ? key : random.pick([-key, key * (1 + 2 ** -30), key + 1, 0, -1e-300, 1e300]);
    const value = isForSql && Number.isNaN(near) ? 1 : near;
    const whole = Number.isInteger(value) ? [BigInt(value), String(BigInt(value))] : [];
    return { key: value, given: random.pick([value, value, ...whole]), sql: `'${value}'::DOUBLE` };
  }
  const halves = isForSql || random.chance(0.7) ? key : key + BigInt(random.between(-2, 2));
  const forms = integerForms(type, halves);
  if (forms.length === 0) return randomLiteral(random, type, values, { isForSql });
  return { key: halves, given: random.pick(forms), sql: integerSql(type, halves / 2n) };
}

const RELATIONS = {
  "=": (a, b) => a === b,
  "==": (a, b) => a === b,
  "!=": (a, b) => a !== b,
  "<": (a, b) => a < b,
  "<=": (a, b) => a <= b,
  ">": (a, b) => a > b,
  ">=": (a, b) => a >= b,
  contains: (a, b) => a.includes(b),
  "starts with": (a, b) => a.startsWith(b),
};

const relate = (operator, key, literal) => (literal.key === null ? null : RELATIONS[operator](key, literal.key));

/** `holds` takes a key, and `sql` a value that is not NaN. */
function randomRelation(random, type, literal) {
  const kind = random.pick(["simple", "simple", "simple", "set", "between", "text"]);
  if (kind === "set") {
    const items = sequence(random.pick([0, 1, 2, 3, 3, 70]), literal);
    const kept = items.length > 3 ? items.filter(({ key }) => key !== null) : items;
    const operator = random.pick(["in", "not in"]);
    const isIn = (key) => any(kept.map((item) => relate("=", key, item)));
    const list = kept.map(({ sql }) => sql).join();
    return {
      tail: [operator, random.pick([Array.from, (given) => new Set(given)])(kept.map(({ given }) => given))],
      holds: (key) => (operator === "in" ? isIn(key) : not(isIn(key))),
      sql: (x) => (list ? `${x} ${operator} (${list})` : `${x} ${operator === "in" ? "!=" : "="} ${x}`),
    };
  }
  if (kind === "between") {
    const [least, greatest] = sequence(2, literal).sort((a, b) => (a.key < b.key === random.chance(0.9) ? -1 : 1));
    return {
      tail: ["between", [least.given, greatest.given]],
      holds: (key) => all([relate(">=", key, least), relate("<=", key, greatest)]),
      sql: (x) => `${x} BETWEEN ${least.sql} AND ${greatest.sql}`,
    };
  }
  const isText = kind === "text" && /^(string|binary)/.test(type.text);
  const operator = random.pick(isText ? ["contains", "starts with"] : ["=", "=", "==", "!=", "<", "<=", ">", ">="]);
  let value = literal();
  if (operator === "contains" && value.key) value = bytesLiteral(random, type, value.key.slice(random.below(4)));
  // Commas keep a search from matching across the halves of two bytes.
  const spelled = (x) => `regexp_replace(hex(${x}::BLOB), '(..)', '\\1,', 'g')`;
  return {
    tail: [operator, value.given],
    holds: (key) => relate(operator, key, value),
    sql: (x) =>
      isText ? `${operator.replace(" ", "_")}(${spelled(x)}, ${spelled(value.sql)})` : `${x} ${operator} ${value.sql}`,
  };
}

function randomComparison(random, { type }, values, options) {
  const { tail, holds, sql } = randomRelation(random, type, () => randomLiteral(random, type, values, options));
  const asBytes = { string: (x) => `encode(${x})`, uuid: (x) => `from_hex(replace(${x}::TEXT, '-', ''))` }[type.text];
  return {
    tail,
    answer: (stored) => (stored === null ? null : holds(keyOf(type, stored))),
    // DuckDB puts NaN above every number, so there our own rule stands in.
    sql: (x) =>
      type.text.startsWith("float")
        ? `CASE WHEN isnan(${x}) THEN ${holds(Number.NaN)} ELSE ${sql(`${x}::DOUBLE`)} END`
        : sql(asBytes?.(x) ?? x),
  };
}

/** True for about half of all values, and it depends on every part of one. */
function isLucky(value) {
  const text = JSON.stringify(value, (_, part) =>
    typeof part === "bigint" ? `${part}n` : part instanceof Map ? [...part] : part,
  );
  return Buffer.from(text).reduce((sum, byte) => sum + byte, 0) % 2 === 0;
}

function randomScript(random, shape) {
  const pattern = random.pick([/a/g, /^.?$/su, /[^a-z]/, /c$/, /X/i]);
  const isPattern = shape.type?.text === "string" && random.chance(0.6);
  const holds = isPattern ? (text) => text.search(pattern) >= 0 : isLucky;
  return {
    tail: isPattern ? ["matches", pattern] : ["where", isLucky],
    answer: (data) => (data === null ? null : holds(inRows(shape, data))),
  };
}

/** A question about a list's elements as one about the list. */
function ofSomeElement({ answer, sql }, shape) {
  return {
    answer: (data) => (data === null ? null : any(data.map(answer))),
    sql(x) {
      const item = `e${x.length}_${x.replace(/\W/g, "").slice(0, 20)}`;
      const ranks = `list_transform(${shape.kind === "map" ? `map_entries(${x})` : x}, lambda ${item}: coalesce(2 * (${sql(item)})::INT, 1))`;
      return `CASE WHEN ${x} IS NOT NULL THEN [false, NULL, true][1 + coalesce(list_max(${ranks}), 0)] END`;
    },
  };
}

/** In a path, these would mean a list's own inner level. */
const INNER_NAMES = ["list", "array"];

/** A question about a shape or something below it. `names` lead there, and `make(path)` gives the filter. */
function randomQuestion(random, shape, slots, options, isRoot) {
  const values = slots.filter((slot) => slot !== null);
  const comparing = ({ tail, ...rest }) => ({ ...rest, names: [], make: (path) => [path, ...tail] });
  if (!isRoot && !options.isElement && random.chance(0.1)) {
    const operator = random.pick(["is null", "is not null"]);
    const answer = (data) => (data === null) === (operator === "is null");
    return comparing({ tail: [operator], answer, sql: (x) => `${x} ${operator}` });
  }
  if (shape.element) {
    if (!options.isElement && random.chance(0.4)) {
      const inner = randomFilter(random, shape.element, values.flat(), { ...options, depth: options.depth - 1 }, false);
      return { ...ofSomeElement(inner, shape), names: [], make: (some) => ({ some, where: inner.filter }) };
    }
    if (shape.kind === "map" && !options.isForSql && random.chance(0.1)) return comparing(randomScript(random, shape));
    const below = { ...options, isElement: true };
    const inner = randomQuestion(random, shape.element, values.flat(), below, shape.kind === "map");
    return { ...inner, ...ofSomeElement(inner, shape) };
  }
  const fields = shape.fields?.filter(([name]) => !INNER_NAMES.includes(name));
  if (!isRoot && !options.isForSql && random.chance(0.08)) return comparing(randomScript(random, shape));
  if (!fields) return comparing(randomComparison(random, shape, values, options));
  if (fields.length === 0) return { names: [], make: () => undefined };
  const [name, field] = random.pick(fields);
  const fieldOf = (data) => (data === null ? null : data[name]);
  const inner = randomQuestion(random, field, slots.map(fieldOf), { ...options, isElement: false }, false);
  return {
    make: inner.make,
    names: [name, ...inner.names],
    answer: (data) => inner.answer(fieldOf(data)),
    sql: (x) => inner.sql(`${x}['${name}']`),
  };
}

/**
 * `{ filter, answer(row), sql(rowName) }`, for `slots` of a shape.
 * `isForSql` leaves out what SQL cannot ask.
 */
export function randomFilter(random, shape, slots, { depth = random.below(3), isForSql = false } = {}, isRoot = true) {
  const part = () => randomFilter(random, shape, slots, { depth: depth - 1, isForSql }, isRoot);
  const kind = depth <= 0 ? "question" : random.pick(["question", "and", "or", "not"]);
  if (kind === "question") {
    const { make, names, answer, sql } = randomQuestion(random, shape, slots, { depth, isForSql }, isRoot);
    const filter = make(names.join("."));
    return filter ? { filter, answer, sql } : { filter: [], answer: () => true, sql: () => "true" };
  }
  if (kind === "not") {
    const { filter, answer, sql } = part();
    return { filter: { not: filter }, answer: (data) => not(answer(data)), sql: (x) => `NOT (${sql(x)})` };
  }
  const parts = sequence(random.pick([0, 1, 2, 2, 2, 2, 2, 2, 3, 3]), part);
  const filters = parts.map(({ filter }) => filter);
  return {
    filter: kind === "and" && random.chance(0.5) ? filters : { [kind]: filters },
    answer: (data) => (kind === "and" ? all : any)(parts.map(({ answer }) => answer(data))),
    sql: (x) => [kind === "and", ...parts.map(({ sql }) => `(${sql(x)})`)].join(` ${kind} `),
  };
}
