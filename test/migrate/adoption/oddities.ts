import type { Family } from "selvedge";

/** Databases with what random tables do not have, in the manner of old and hand-written schemas. */
export const ODDITIES: Record<Family, string[][]> = {
  postgres: [
    [
      "create sequence actor_seq",
      "create table actor (id integer default nextval('actor_seq') not null primary key, year int check (year > 1900), d date check (extract(year from d) > 1), last timestamp default now() not null)",
      "create function in_stock(p integer, out n integer) returns setof integer language sql as $_$ select id from actor where id = $1 $_$",
      "create function f(a int) returns int language sql as 'select 1'",
      "create function f(a text, b numeric(5,2) default 1.0) returns int language sql return 2",
      "create procedure pr() language sql begin atomic insert into actor default values; end",
    ],
    [
      "create table old (id serial primary key)",
      "alter table old rename to fresh",
      `create table "User" ("Id" text not null, "createdAt" timestamp(3) not null default current_timestamp, status varchar(10) check (status in ('a','b')), kind text constraint "User_kind_check" check (kind in ('x','y')), constraint "User_pkey" primary key ("Id"))`,
      `create table c (a text, b int, n int generated always as identity, primary key (a, b) include (n), foreign key (a) references "User" on delete restrict on update cascade)`,
    ],
    [
      "create table p (a int, b int, primary key (a,b))",
      "create table q (a int not null, b int, foreign key (a,b) references p on delete set null (b), iv interval default '1 day', m money, bt bit(3) default B'101', by bytea default '\\x00', tz timetz, n numeric(5) default -1, x text default E'a\\nb', big bigint default 3000000000, r float8 default -1.5, vc varchar, ar int[] default array[]::int[], dt date default '2020-01-01', oo text default null)",
      "create domain year4 as int default 2000 not null constraint y check (value > 1900)",
      "create table z (y year4, e text unique check (e ~* '^[a-z]+$'))",
      'create view v2 as select y + 1 as "Y 1" from z',
      "create view v1 as select * from v2",
      "comment on column v1.\"Y 1\" is 'x'",
      "create constraint trigger ct after insert on z deferrable for each row execute function suppress_redundant_updates_trigger()",
      "comment on constraint z_e_key on z is 'u'",
    ],
  ],
  mysql: [
    [
      "create table a (id smallint unsigned not null auto_increment primary key, n varchar(45) not null, f set('x y','z') default 'z', b bit(1) default b'0', t tinytext, bn binary(16), d double(8,2) default 0, ts timestamp(6) not null default current_timestamp(6), dd date default '2020-01-01', tx text default ('a'), key (n)) default charset utf8mb3 auto_increment=5",
      "create table b (id int, a_id smallint unsigned, g geometry not null, primary key (id, a_id), spatial key (g), constraint fk foreign key (a_id) references a (id) on update cascade, unique key u (id) using btree)",
      "create table m (id int, v varchar(1000) character set latin1, unique (v)) engine=MyISAM",
      "create table pp (id int primary key) partition by hash (id) partitions 2",
    ],
  ],
  sqlite: [
    [
      "create table [Order Details] (OrderID integer not null, \"Product ID\" INT not null default 0, price NUMERIC not null default 0, d decimal(10,2) default (1+1), g decimal(10,2) as (price * 2) stored, kind text check (kind in ('a','b')), big UNSIGNED BIG INT, PRIMARY KEY (OrderID, \"Product ID\"), CHECK ([price] >= 0))",
      "create table u (id integer not null, x text unique, y varchar(5) references u (x), constraint pk primary key (id autoincrement))",
      "create table w (id integer primary key references u, z text default (lower(hex(randomblob(4)))))",
      "create view vv (a, b) as select 1, x from u",
      "create trigger tv instead of insert on vv begin insert into u (x) values (new.b); end",
    ],
  ],
};
