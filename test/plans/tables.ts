import {
  belongsTo,
  type Database,
  enumeration,
  type Family,
  hasMany,
  index,
  integer,
  manyToMany,
  primaryKey,
  sql,
  table,
  timestamp,
  varchar,
} from "selvedge";
import { autoMigrate } from "selvedge/migrate";

export const users = table(
  "users",
  {
    id: integer().primaryKey(),
    email: varchar(50).notNull().unique(),
    role: enumeration(["admin", "guest", "member"]).notNull(),
    score: integer(),
    managerId: integer(),
  },
  (t) => [index().on(t.role, t.id), index().on(t.score)],
);
export const posts = table(
  "posts",
  { id: integer().primaryKey(), authorId: integer().notNull(), likes: integer().notNull(), topic: integer().notNull() },
  (t) => [index().on(t.authorId, t.id), index().on(t.likes.desc()), index().on(t.topic)],
);
export const tags = table("tags", { id: integer().primaryKey(), label: varchar(20).notNull().unique() });
export const taggings = table("taggings", { postId: integer().notNull(), tagId: integer().notNull() }, (t) => [
  primaryKey(t.postId, t.tagId),
  index().on(t.tagId),
]);
export const tasks = table(
  "tasks",
  {
    orgId: integer().notNull(),
    id: integer().notNull(),
    size: integer().notNull(),
    dueAt: timestamp().notNull(),
    deletedAt: timestamp(),
  },
  (t) => [primaryKey(t.orgId, t.id), index().on(t.dueAt)],
);

export const userPosts = hasMany(users.id, posts.authorId);
export const postAuthor = belongsTo(posts.authorId, users.id);
export const postTags = manyToMany(posts.id, taggings.postId, taggings.tagId, tags.id);

/** Who made the tables: Selvedge, or someone who left every collation and NULL placement to the database. */
export type Origin = "own" | "plain";

function plainDdl(family: Family): string[] {
  const [whole, time] = {
    sqlite: ["integer", "text"],
    postgres: ["bigint", "timestamptz"],
    mysql: ["bigint", "datetime(3)"],
  }[family];
  const indexed = [
    "users (role, id)",
    "users (score)",
    "posts (author_id, id)",
    "posts (likes desc)",
    "posts (topic)",
    "taggings (tag_id)",
    "tasks (due_at)",
  ];
  return [
    `create table users (id ${whole} primary key, email varchar(50) not null unique, role varchar(10) not null, score ${whole}, manager_id ${whole})`,
    `create table posts (id ${whole} primary key, author_id ${whole} not null, likes ${whole} not null, topic ${whole} not null)`,
    `create table tags (id ${whole} primary key, label varchar(20) not null unique)`,
    `create table taggings (post_id ${whole} not null, tag_id ${whole} not null, primary key (post_id, tag_id))`,
    `create table tasks (org_id ${whole} not null, id ${whole} not null, size ${whole} not null, due_at ${time} not null, deleted_at ${time}, primary key (org_id, id))`,
    ...indexed.map((columns, i) => `create index plain_${i} on ${columns}`),
  ];
}

/** The instant that many seconds into the data, and SQL for it. */
export const instant = (seconds: number) => new Date((1_700_000_000 + seconds) * 1000);
export const instantSql = (family: Family, seconds: number | string) =>
  ({
    sqlite: `strftime('%Y-%m-%dT%H:%M:%fZ', 1700000000 + ${seconds}, 'unixepoch')`,
    postgres: `to_timestamp(1700000000 + ${seconds})`,
    mysql: `(timestamp '2023-11-14 22:13:20' + interval (${seconds}) second)`,
  })[family];

/**
 * Each table's rows, as a select over the numbers 1 to 10,000. The first 200 users have 50 posts each, and the first
 * 2,500 posts have four tags. Every tenth user has no score, and every tenth task of an organisation is deleted.
 */
export function contents(family: Family) {
  const text = (prefix: string) =>
    family === "mysql" ? `concat('${prefix}', 10000 + i)` : `'${prefix}' || (10000 + i)`;
  const time = instantSql(family, "i");
  return {
    users: `select i as id, ${text("u")} as email, case i % 3 when 0 then 'admin' when 1 then 'guest' else 'member' end as role, case when i % 10 > 0 then i end as score, i % 100 + 1 as manager_id from numbers`,
    posts: "select i as id, i % 200 + 1 as author_id, i * 7 % 10000 as likes, i % 2000 as topic from numbers",
    tags: `select i as id, ${text("t")} as label from numbers`,
    taggings: "select i % 2500 + 1 as post_id, i % 2003 + 1 as tag_id from numbers",
    tasks: `select i % 2 as org_id, i as id, i % 7 as size, ${time} as due_at, case when i % 20 < 2 then ${time} end as deleted_at from numbers`,
  };
}

export type TableName = keyof ReturnType<typeof contents>;

export async function load(db: Database, origin: Origin): Promise<void> {
  const { family } = db.driver.dialect;
  if (origin === "own") await autoMigrate(db, [users, posts, tags, taggings, tasks]);
  const rows = Object.entries(contents(family));
  const statements = [
    ...(origin === "plain" ? plainDdl(family) : []),
    "create table numbers (i integer primary key)",
    `insert into numbers values ${Array.from({ length: 10_000 }, (_, i) => `(${i + 1})`)}`,
    ...rows.map(([name, select]) => `insert into ${name} ${select}`),
    // Turso refuses `analyze`, and few run it on D1.
    ...(family === "sqlite"
      ? []
      : rows.map(([name]) => `${family === "mysql" ? "analyze table" : "vacuum analyze"} ${name}`)),
  ];
  for (const statement of statements) await db.execute(sql.raw(statement));
}
