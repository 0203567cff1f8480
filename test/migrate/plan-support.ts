import * as s from "selvedge";

export const awkward = `it's "a" \\ ; -- ? $1 é`;

/** Every column type with a default, and every kind of constraint, with foreign keys in a cycle. */
export const teams = s.table("teams", {
  id: s.integer().primaryKey().autoIncrement(),
  name: s.varchar(40).notNull().unique(),
  captainId: s.integer().references(() => players.id, { onDelete: "set null" }),
});

export const players = s.table(
  "players",
  {
    id: s.integer().primaryKey().autoIncrement(),
    teamId: s.integer().references(() => teams.id, { onDelete: "cascade", onUpdate: "restrict" }),
    score: s.integer().notNull().default(-5),
    views: s.bigint().default(1000000000000000003n),
    ratio: s.real().default(0.25),
    price: s.decimal(10, 2).default("19.90"),
    wealth: s.decimal(30, 10).default("1234567890.1234567891"),
    bio: s.text().default(awkward),
    nick: s.varchar(30).default(awkward),
    token: s.uuid().default("123e4567-e89b-12d3-a456-426614174000"),
    active: s.boolean().notNull().default(true),
    joinedAt: s.timestamp().notNull().defaultNow(),
    seenAt: s.timestamp().default(new Date("2026-01-02T03:04:05.678Z")),
    born: s.date().default("2000-02-29"),
    today: s.date().defaultNow(),
    wakes: s.time().default("07:30:00.25"),
    settings: s.json().default({ theme: "dark", a: [1, "x"] }),
    avatar: s.bytes().default(new Uint8Array([0, 255, 128])),
    role: s.enumeration(["keeper", "it's"]).notNull().default("keeper"),
    doubled: s.integer().generatedAs(() => s.sql`${players.score} * 2`),
  },
  (t) => [
    s.index().on(t.teamId, t.score.desc()),
    s.index("players_by_bio").on(t.bio),
    s.unique().on(t.nick, t.score),
    s.check("players_sane", s.and(t.score.between(-10, 1000), s.or(t.price.gt("0.50"), s.not(t.active.eq(true))))),
    s.check("players_nick", s.and(t.nick.notIn(["root", "admin"]), s.not(t.nick.startsWith("_")), t.role.ne("it's"))),
  ],
);
