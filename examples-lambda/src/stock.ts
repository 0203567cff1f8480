import { add, type Handle, insertValidator, SelvedgeError } from "selvedge";
import { movements, products } from "./schema.ts";

const newMovement = insertValidator(movements, { omit: ["recordedAt"] });

/** Applies a movement once, however often SQS delivers it. Throws if it is malformed or the stock is too low. */
export async function moveStock(db: Handle, message: unknown): Promise<void> {
  const checked = newMovement["~standard"].validate(message);
  if (checked.issues) throw new Error(`Not a stock movement: ${JSON.stringify(checked.issues)}`);
  const { reference, sku, quantity } = checked.value;
  try {
    await db.batch([
      db
        .update(products)
        .set({ stock: add(products.stock, quantity) })
        .where(products.sku.eq(sku))
        .where(products.stock.gte(-quantity))
        .expectRows(1),
      db.insert(movements).values(checked.value),
    ]);
  } catch (error) {
    // A repeat fails on its reference, or on the stock that its first delivery took. Either way nothing was changed.
    const refused = error instanceof SelvedgeError && ["UNIQUE_VIOLATION", "ROW_COUNT_MISMATCH"].includes(error.code);
    const earlier = refused && (await db.select().from(movements).where(movements.reference.eq(reference)).first());
    if (!earlier || earlier.sku !== sku || earlier.quantity !== quantity) throw error;
  }
}
