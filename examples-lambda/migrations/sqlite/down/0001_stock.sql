-- DESTRUCTIVE: drop table "movements"
-- DESTRUCTIVE: drop table "products"

pragma defer_foreign_keys = on;

create table "selvedge_guard" (
  "failed" integer,
  constraint "A table outside the schema would lose rows through its foreign key to products or movements. Add it to the schema" check ("failed" <> 0),
  constraint "products has a trigger that this migration would lose. Drop it at the start of the migration, and create it again at the end" check ("failed" <> 1),
  constraint "movements has a trigger that this migration would lose. Drop it at the start of the migration, and create it again at the end" check ("failed" <> 2)
);

insert into "selvedge_guard" select 0 from sqlite_master as t, pragma_foreign_key_list(t.name) as k
  where t.type = 'table' and instr(lower(t.sql), 'references') and t.name collate nocase not in ('products', 'movements')
  and k."table" collate nocase in ('products', 'movements') and k.on_delete not in ('NO ACTION', 'RESTRICT') limit 1;

insert into "selvedge_guard" select 1 from sqlite_master where type = 'trigger' and tbl_name = 'products' collate nocase and sql is not null and name not in () limit 1;

insert into "selvedge_guard" select 2 from sqlite_master where type = 'trigger' and tbl_name = 'movements' collate nocase and sql is not null and name not in () limit 1;

delete from "movements";

delete from "products";

drop table "movements";

drop table "products";

alter table "selvedge_guard" rename to "selvedge_checked";

drop table "selvedge_checked";
