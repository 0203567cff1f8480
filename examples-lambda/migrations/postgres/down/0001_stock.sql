-- DESTRUCTIVE: drop table "movements"
-- DESTRUCTIVE: drop table "products"

alter table "movements" drop constraint "movements_sku_fkey";

drop table "movements";

drop table "products";
