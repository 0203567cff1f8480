import {
  belongsTo,
  bigint,
  bytes,
  decimal,
  hasMany,
  hasOne,
  integer,
  json,
  manyToMany,
  primaryKey,
  table,
  timestamp,
  varchar,
} from "selvedge";

export const users = table("users", { id: integer().primaryKey(), name: varchar(20).notNull(), bossId: integer() });
export const posts = table("posts", {
  id: integer().primaryKey(),
  authorId: integer(),
  score: integer(),
  big: bigint(),
  price: decimal(20, 10),
  data: bytes(),
  at: timestamp(),
  meta: json(),
});
export const tags = table("tags", { label: varchar(20).primaryKey() });
export const taggings = table(
  "taggings",
  { postId: integer().notNull(), label: varchar(20).notNull(), weight: integer() },
  (t) => [primaryKey(t.postId, t.label)],
);
export const shelves = table("shelves", { room: integer().notNull(), code: varchar(9).notNull() }, (t) => [
  primaryKey(t.room, t.code),
]);
export const books = table("books", { id: integer().primaryKey(), room: integer(), code: varchar(9) });

export const userPosts = hasMany(users.id, posts.authorId);
export const postAuthor = belongsTo(posts.authorId, users.id);
export const bestPost = hasOne(users.id, posts.authorId).orderBy(posts.score.desc()).limit(1);
export const reports = hasMany(users.id, users.bossId);
export const boss = belongsTo(users.bossId, users.id);
export const postTags = manyToMany(posts.id, taggings.postId, taggings.label, tags.label);
export const shelfBooks = hasMany([shelves.room, shelves.code], [books.room, books.code]);
export const bookShelf = belongsTo([books.room, books.code], [shelves.room, shelves.code]);

export const userRows = [
  { id: 1, name: "Ada", bossId: null },
  { id: 2, name: "Bob", bossId: 1 },
  { id: 3, name: "Cy", bossId: 2 },
];
const blank = { big: null, price: null, data: null, at: null, meta: null };
export const postRows = [
  {
    id: 1,
    authorId: 1,
    score: 5,
    big: 1000000000000000003n,
    price: "1234567890.1234567891",
    data: new Uint8Array([0, 255, 128]),
    at: new Date(1234567890123),
    meta: { a: ["[0]"] },
  },
  { id: 2, authorId: 1, score: 9, ...blank, data: new Uint8Array() },
  { id: 3, authorId: 1, score: 9, ...blank },
  { id: 4, authorId: 2, score: null, ...blank },
  { id: 5, authorId: null, score: 1, ...blank },
];

export const blog = [
  [users, userRows],
  [posts, postRows],
  [tags, [{ label: "a" }, { label: "b" }, { label: "c" }]],
  [
    taggings,
    [
      { postId: 1, label: "a", weight: 1 },
      { postId: 1, label: "b", weight: 2 },
      { postId: 2, label: "a", weight: 3 },
    ],
  ],
  [
    shelves,
    [
      { room: 1, code: "x" },
      { room: 1, code: "y" },
      { room: 2, code: "x" },
      { room: 2, code: "y" },
    ],
  ],
  [
    books,
    [
      { id: 1, room: 1, code: "x" },
      { id: 2, room: 1, code: "y" },
      { id: 3, room: 2, code: "y" },
      { id: 4, room: 2, code: null },
      { id: 5, room: 1, code: "x" },
    ],
  ],
] as const;
