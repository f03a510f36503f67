// Stands in for `import.meta.url` in those files of the CommonJS build that use it.
const moduleUrl = /* @__PURE__ */ (() => require('node:url').pathToFileURL(__filename).href)();

export { moduleUrl as 'import.meta.url' };
