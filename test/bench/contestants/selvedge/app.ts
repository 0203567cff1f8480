export { default } from "../../../budgets/apps/orm.ts";
