import { apiGateway, lambda, sqs } from "selvedge/lambda";
import { api } from "./api.ts";
import { app, db, usageLog } from "./services.ts";
import { moveStock } from "./stock.ts";

// In Lambda's init phase, so that a wrong setting fails there and not in the first request.
await app.start();

export const http = lambda(app, apiGateway(api));

/** Each record has a scope of its own, and only those that fail go back to the queue. */
export const queue = lambda(
  app,
  sqs(async (record, scope) => {
    const services = await scope.get({ db, usageLog });
    await moveStock(services.db, JSON.parse(record.body));
  }),
);
