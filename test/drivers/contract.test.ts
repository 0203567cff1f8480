import { eachDatabase } from "../support/databases.ts";
import { driverContract } from "./contract.ts";

eachDatabase(driverContract);
