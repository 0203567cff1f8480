export { default } from "../../../budgets/apps/container.ts";
