-- DESTRUCTIVE: drop table "movements"
-- DESTRUCTIVE: drop table "products"

alter table `movements` drop foreign key `movements_sku_fkey`;

drop table `movements`;

drop table `products`;
