import { type QueueBatch, worker } from "selvedge/workers";
import { api } from "./api.ts";
import { issueTickets, releaseExpiredHolds } from "./box-office.ts";
import { app, db, type Env, type TicketJob } from "./services.ts";

export default worker<Env>(app, {
  fetch: api,

  async scheduled({ scheduledTime }, scope) {
    await releaseExpiredHolds(await scope.get(db), scheduledTime);
  },

  async queue({ messages }: QueueBatch<TicketJob>, scope) {
    const handle = await scope.get(db);
    // Started together, the messages' reads share one round trip. One that fails is delivered again, alone.
    await Promise.all(
      messages.map(async (message) => {
        try {
          await issueTickets(handle, message.body.bookingId);
          message.ack();
        } catch (error) {
          console.error(`Message ${message.id} failed. ${error}`);
          message.retry({ delaySeconds: message.attempts });
        }
      }),
    );
  },
});
