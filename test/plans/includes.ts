import { aggregateOf, countOf, type Database, loadRelations, pick, sum } from "selvedge";
import type { Everyday, Place } from "./everyday.ts";
import { postAuthor, posts, postTags, userPosts, users } from "./tables.ts";

const firstUsers = (db: Database, count: number) =>
  db.select(pick(users, "id")).from(users).orderBy(users.id).limit(count);
const firstPosts = (db: Database) => db.select(pick(posts, "id")).from(posts).orderBy(posts.id).limit(20);
const postIds = userPosts.select(pick(posts, "id"));
const latest = postIds.orderBy(posts.id.desc()).limit(3);

const first = (table: string, count: number) => `(select * from ${table} order by id limit ${count})`;

/** The three latest posts of each of the first 20 users, as `p`. */
const latestSql = ({ family }: Place) =>
  ({
    postgres: `${first("users", 20)} u cross join lateral (select * from posts where author_id = u.id order by id desc limit 3) p`,
    sqlite: `${first("users", 20)} u join posts p on p.id in (select id from posts where author_id = u.id order by id desc limit 3)`,
    mysql: `${first("users", 20)} u join (${Array.from({ length: 20 }, (_, i) => `(select * from posts where author_id = ${i + 1} order by id desc limit 3)`).join(" union all ")}) p on p.author_id = u.id`,
  })[family];

const TAGS = "join taggings j on j.post_id = p.id join tags t on t.id = j.tag_id";

export const includes: Record<string, Everyday> = {
  "an include of one row": {
    query: (db) => firstPosts(db).include({ author: postAuthor }),
    hand: "select p.id as post, u.* from posts p left join users u on u.id = p.author_id order by p.id limit 20",
  },
  "an include under a range and a limit": {
    query: (db) =>
      db
        .select(pick(posts, "id"))
        .from(posts)
        .where(posts.likes.gt(2000))
        .orderBy(posts.likes)
        .limit(20)
        .include({ author: postAuthor }),
    hand: "select p.id as post, u.* from posts p left join users u on u.id = p.author_id where likes > 2000 order by likes limit 20",
  },
  "an include of many rows": {
    query: (db) => firstUsers(db, 5).include({ posts: postIds }),
    hand: `select u.id as author, p.id from ${first("users", 5)} u join posts p on p.author_id = u.id`,
  },
  "an include with a filter": {
    query: (db) => firstUsers(db, 5).include({ posts: postIds.where(posts.likes.gt(5000)) }),
    hand: `select u.id as author, p.id from ${first("users", 5)} u left join posts p on p.author_id = u.id and likes > 5000`,
  },
  "an include with a limit": {
    query: (db) => firstUsers(db, 20).include({ latest }),
    hand: (place) => `select u.id as author, p.id from ${latestSql(place)}`,
  },
  "an include through a junction": {
    query: (db) => firstPosts(db).include({ tags: postTags }),
    hand: `select p.id as post, t.* from ${first("posts", 20)} p ${TAGS}`,
  },
  "an include of two levels": {
    query: (db) => firstUsers(db, 2).include({ posts: postIds.where(posts.id.lte(2500)).include({ tags: postTags }) }),
    hand: `select u.id as author, p.id as post, t.* from ${first("users", 2)} u join posts p on p.author_id = u.id and p.id <= 2500 ${TAGS}`,
  },
  "an include of two levels, with a limit": {
    query: (db) =>
      firstUsers(db, 20).include({ latest: latest.include({ author: postAuthor.select(pick(users, "email")) }) }),
    hand: (place) => `select u.id as author, p.id, a.email from ${latestSql(place)} join users a on a.id = p.author_id`,
  },
  "a count of related rows": {
    query: (db) => firstUsers(db, 5).include({ posts: countOf(userPosts) }),
    hand: "select id, (select count(*) from posts where author_id = u.id) as n from users u order by id limit 5",
  },
  "a sum of related rows": {
    query: (db) => firstUsers(db, 5).include({ likes: aggregateOf(userPosts, sum(posts.likes)) }),
    hand: "select id, (select sum(likes) from posts where author_id = u.id) as n from users u order by id limit 5",
  },
  "relations of rows in hand": {
    query: (db) => loadRelations(db, [{ id: 3 }, { id: 4 }], { posts: postIds }),
    hand: "select author_id, id from posts where author_id in (3, 4)",
  },
  "relations of rows in hand, with a limit": {
    query: (db) => loadRelations(db, [{ id: 3 }, { id: 4 }], { latest }),
    hand: [3, 4].map(
      (id) => `select * from (select author_id, id from posts where author_id = ${id} order by id desc limit 3) p`,
    ),
  },
};
