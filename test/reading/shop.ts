import { boolean, decimal, integer, json, table, text, timestamp, varchar } from "selvedge";

export const teams = table("teams", { id: integer().primaryKey(), name: varchar(40).notNull() });

export const people = table("people", {
  id: integer().primaryKey(),
  name: varchar(40).notNull(),
  teamId: integer(),
  bossId: integer(),
  pay: decimal(10, 2),
  active: boolean().notNull(),
  joined: timestamp(),
  profile: json<any>(),
});

/** No column of it is certain to have a value. */
export const notes = table("notes", { personId: integer(), body: text() });

const profile = {
  city: "Oslo",
  age: 41,
  height: 1.5,
  admin: true,
  nothing: null,
  tags: ["a", "b"],
  "private.token": "literal",
  private: { token: "nested" },
  "*": "star",
  "ключ 🔑": "key",
};

export const teamRows = [
  { id: 1, name: "Red" },
  { id: 2, name: "Blue" },
  { id: 3, name: "Empty" },
];

export const peopleRows = [
  {
    id: 1,
    name: "Ada",
    teamId: 1,
    bossId: null,
    pay: "100.10",
    active: true,
    joined: new Date("2020-01-01T23:30:00.120Z"),
    profile,
  },
  {
    id: 2,
    name: "bob",
    teamId: 1,
    bossId: 1,
    pay: "0.20",
    active: false,
    joined: null,
    profile: { city: 7, age: "41", tags: "a" },
  },
  {
    id: 3,
    name: "Éva",
    teamId: 2,
    bossId: 1,
    pay: "-5.05",
    active: true,
    joined: new Date("2021-06-01T00:00:00Z"),
    profile: null,
  },
  { id: 4, name: "100%_a\\b", teamId: null, bossId: 3, pay: null, active: true, joined: null, profile: [1, [2]] },
];

export const shop = [
  [teams, teamRows],
  [people, peopleRows],
  [
    notes,
    [
      { personId: 1, body: null },
      { personId: null, body: null },
    ],
  ],
] as const;
