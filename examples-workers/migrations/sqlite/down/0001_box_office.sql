-- DESTRUCTIVE: drop table "bookings"
-- DESTRUCTIVE: drop table "events"
-- DESTRUCTIVE: drop table "tickets"
-- DESTRUCTIVE: drop table "users"

pragma defer_foreign_keys = on;

create table "selvedge_guard" (
  "failed" integer,
  constraint "A table outside the schema would lose rows through its foreign key to users or events or bookings or tickets. Add it to the schema" check ("failed" <> 0),
  constraint "users has a trigger that this migration would lose. Drop it at the start of the migration, and create it again at the end" check ("failed" <> 1),
  constraint "events has a trigger that this migration would lose. Drop it at the start of the migration, and create it again at the end" check ("failed" <> 2),
  constraint "bookings has a trigger that this migration would lose. Drop it at the start of the migration, and create it again at the end" check ("failed" <> 3),
  constraint "tickets has a trigger that this migration would lose. Drop it at the start of the migration, and create it again at the end" check ("failed" <> 4)
);

insert into "selvedge_guard" select 0 from sqlite_master as t, pragma_foreign_key_list(t.name) as k
  where t.type = 'table' and instr(lower(t.sql), 'references') and t.name collate nocase not in ('users', 'events', 'bookings', 'tickets')
  and k."table" collate nocase in ('users', 'events', 'bookings', 'tickets') and k.on_delete not in ('NO ACTION', 'RESTRICT') limit 1;

insert into "selvedge_guard" select 1 from sqlite_master where type = 'trigger' and tbl_name = 'users' collate nocase and sql is not null and name not in () limit 1;

insert into "selvedge_guard" select 2 from sqlite_master where type = 'trigger' and tbl_name = 'events' collate nocase and sql is not null and name not in () limit 1;

insert into "selvedge_guard" select 3 from sqlite_master where type = 'trigger' and tbl_name = 'bookings' collate nocase and sql is not null and name not in () limit 1;

insert into "selvedge_guard" select 4 from sqlite_master where type = 'trigger' and tbl_name = 'tickets' collate nocase and sql is not null and name not in () limit 1;

delete from "tickets";

delete from "bookings";

delete from "events";

delete from "users";

drop table "tickets";

drop table "bookings";

drop table "events";

drop table "users";

alter table "selvedge_guard" rename to "selvedge_checked";

drop table "selvedge_checked";
