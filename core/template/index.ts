export { checkTemplates, type TemplateEntry, type TemplateProblem, templates } from "./registry.ts";
export { type Template, template } from "./template.ts";
export type { ParamShape, TemplateOptions } from "./template.types.ts";
