const entryPoints = ["bunquet", "bunquet/arrow", "bunquet/pages", "bunquet/schema"];

require("./suite.cjs")(jest, ...entryPoints.map((name) => require(name)));
